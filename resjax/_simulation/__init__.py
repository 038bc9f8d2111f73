"""A study on the engine: one rule, a population of rules, or many inflow sets.

`model.py` turns a study into the arrays that a step reads. `runs.py` hands the river's step to the engine's `sweep`.
"""
