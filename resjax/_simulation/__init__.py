"""A study on the engine: one rule, a population of rules, or many inflow sets.

`model.py` turns a study into the arrays that a step reads. `runs.py` hands the river's step to the engine's `sweep`.
`user_functions.py` fixes what a user's own objective and policy compute, for the length of one public call.
"""
