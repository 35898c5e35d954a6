"""Learning a solver: a regression on its runs, and the choice of the next ones."""
