"""Bayesian updating: the probability of failure given what was observed and measured."""
