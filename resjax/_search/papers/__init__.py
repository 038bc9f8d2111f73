"""The optimisers of the five papers, and NSGA-II."""
