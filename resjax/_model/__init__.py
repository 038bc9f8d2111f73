"""The water: one step, policies, objectives and the scans over time. Pure JAX."""
