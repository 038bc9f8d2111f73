"""This package shows results as text, plots, a page and a workbook. It needs no JAX.

Each of those begins with `units.in_users_units`. All else here takes a result that has been through it, and converts
nothing.
"""
