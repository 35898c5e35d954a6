"""Puts a question to a model. `route.solve` is the one way in, and the one place that chooses how."""
