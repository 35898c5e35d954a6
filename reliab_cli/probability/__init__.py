"""Distributions and their dependence, the Problem that a method takes and the Estimate that it gives."""
