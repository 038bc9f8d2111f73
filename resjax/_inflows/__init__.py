"""This package generates synthetic inflows, reads a user's own inflow sets, and compares sets with the record."""
