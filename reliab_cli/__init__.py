"""reliab: a command-line reliability calculator. The command is public; these modules are not."""

__version__ = "0.2.0"
