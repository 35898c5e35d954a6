"""A result as tables, plots and files."""
