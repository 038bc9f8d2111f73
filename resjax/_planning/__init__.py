"""This package sets releases directly, without a rule, and works out the yardsticks by which rules are judged.

A *schedule* sets every release with all inflows known. To follow one from the request to the result, read:

==================  ===============================================================================================
`request.py`        Checks the user's arguments, and makes a `Planner` of them
`planner.py`        Runs the chosen method over the whole horizon or year by year, and returns `Schedules`
`foresight.py`      What a method sees (`Foresight`), and what it gives back for each place (`Plan`)
`reserves.py`       The minimum storage of each step
`tie_breaking.py`   Revises any schedule to serve the demands in their order, where that costs the same
`replay.py`         Carries plans out on the model's river step. What is reported is always such a replay
==================  ===============================================================================================

The methods:

==================  ===============================================================================================
`exact.py`          `exact`: solves a convex relaxation (`relaxation.py`), and if the model cannot follow that,
                    searches over active sets (`active_set.py`). `formulation.py` writes either one as a
                    programme, in the small language of `programme.py`
`dynamic.py`        `dp`: deterministic dynamic programming
`releases.py`       `ga` and `dp-ga`: the releases as genes
`targets.py`        `targets`: a network planned one reservoir at a time, each by the GA
==================  ===============================================================================================

The other yardsticks stand alone:

==================  ===============================================================================================
`bound.py`          A lower bound on the objective of any rule
`stochastic.py`     Stochastic dynamic programming
`storage_yield.py`  Storage against yield, and the sequent peak
`routing.py`        A flood from each of its starts
`level_pool.py`     The Modified Puls method, with its steps subdivided
==================  ===============================================================================================

The water balance, the demands and the objectives are those of `_model`. Volumes are in Mm3, and `messages.py` puts
those that a refusal states into the user's units.
"""
