"""The formula language: its parser, its graph of array operations, and its failure cuts."""
