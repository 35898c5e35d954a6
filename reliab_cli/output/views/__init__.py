"""A file for each command: its tables and its plot."""
