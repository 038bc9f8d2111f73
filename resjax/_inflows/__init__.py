"""Synthetic inflows, and how they compare with the record."""
