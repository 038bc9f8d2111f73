"""A study as a search: its problem and constraints, checkpoints, cross-validation and the choice of policy.

The way from `resjax.optimize` to the kernel:

1. `request.py` checks the user's arguments.
2. `search.py` makes the study into a `RuleProblem` (`problem.py`) and a `SearchSpec`. `encoding.py` lays out the genes.
3. `winners.py` hands those to `run` of the optimisers, which has the method's campaign make compiled blocks of
   generations. Each generation calls `RuleProblem.assess`, which repairs the genes, makes them into rules, and calls
   `run` of `_simulation/runs.py`. That calls the engine's `sweep`.
4. `winners.py` picks one rule in float64, with `feasibility_repair.py`, `ties.py` or `fronts.py`.
5. `cross_validation.py` tries the same search on years that it did not see.
6. `optimized.py` gathers all that a result tells of the search.

`recommend` begins in `policy_selection.py`, which chooses among the kinds in `rule_kinds.py`. `kind_fitting.py` does
the above for each kind, and keeps what it has found in a checkpoint, in the form of `fits.py`.
"""
