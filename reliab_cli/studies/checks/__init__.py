"""Warnings that an answer is right for the case as written, but may not be what its author meant."""
