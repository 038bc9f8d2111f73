"""A study on the engine: one rule, a population of rules, or many inflow sets.

`model.py` turns a study into the arrays that a step reads. `runs.py` hands the river's step to the engine's `sweep`.
`scores.py` scores a run that was kept, and `limits_by_set.py` measures the limits on many sets.
`user_functions.py` fixes what a user's own objective and policy compute, for the length of one public call.
"""
