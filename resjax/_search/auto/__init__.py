"""The default search: islands of simulated annealing, in rounds."""
