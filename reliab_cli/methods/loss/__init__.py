"""The expected loss, where some failures cost more than others."""
