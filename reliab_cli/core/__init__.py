"""Distributions, dependence, formulas, and the records that every other folder passes around."""
