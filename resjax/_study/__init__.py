"""What the user describes: reservoirs, demands, a policy and an objective. No JAX."""
