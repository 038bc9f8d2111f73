"""Reading tables as people keep them, and writing files whole. No JAX."""
