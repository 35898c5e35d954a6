"""Plain Monte Carlo over whole lives. It shares only the model with the methods that it is there to check."""
