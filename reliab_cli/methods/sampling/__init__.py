"""Sampling densities, their adaptation, and running sums."""
