"""Optimisers as ask/tell pytrees, and the one loop that drives them. Knows no water."""
