"""From traces, searches and tallies to the typed figures and tables of a result."""
