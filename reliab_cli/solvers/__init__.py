"""The user's own program as a limit state: running it, and keeping its runs."""
