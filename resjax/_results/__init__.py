"""This package holds what the workflows return.

- `result.py` has `Result`, and `kinds/` has its subclass for each workflow.
- `figures.py` and `layouts.py` say how a figure and a table declare their dimensions.
- `stored.py` turns a result into its summary and tables, and back. `older.py` completes those of earlier releases.
- `instructions.py` writes the operator's tables, with the dates of `dated_curves.py` and the digits of `rounding.py`.
  `table_wording.py` has the words that they share with the tables of older results.
- The other modules work out the figures and tables, from runs of the model. Only they may need JAX.
"""
