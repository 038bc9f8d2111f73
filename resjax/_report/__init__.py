"""Results as tables, plots, text and a page. No JAX."""
