"""The water: one step, in scalars. It takes NumPy's numbers or JAX's, and imports no JAX."""
