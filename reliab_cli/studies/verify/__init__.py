"""The `verify` study: every published figure, recomputed."""
