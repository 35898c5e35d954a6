"""The probability of failure over a life of many load events."""
