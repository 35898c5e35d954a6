"""The file of --runs: its layout, the solver that it belongs to, and the check before it is trusted."""

from ...errors import InputError


class RunsRefused(InputError):
    """The kept runs cannot be trusted, so there is nothing to resume."""
