"""The numbers that were chosen for importance sampling, each with its reason."""

LEVEL_POINTS, MOST_LEVEL_POINTS = 800, 2000  # For subset simulation. Fewer lose a region with 1 % of Pf.
LEAST_LEVEL_POINTS = 100  # Under a budget. With fewer it would check nothing.
STALLED_STEP = 0.03  # Chains whose step has shrunk to this are caught in a thin band.
DEFENSIVE_SHARE = 0.06  # Of the wide shell. It bounds every weight, and costs as much in variance.
WIDENED_SHARE = 0.3  # Of each fit, for a twin nowhere narrower than the standard normal.
CLUSTERS = (0, 4, 10, 24, 48, 64)  # Fitted in each round. Curved bands need the later ones.
MANY_REGIONS = 24  # With more design points, in more dimensions, a few fitted clusters add cost and no cover.
MOST_DOUBLED = 100  # Beyond so many design points, a second Gaussian at each costs more than it saves.
MANY_DIMENSIONS = 100  # Beyond this a pilot is too small to fit a mean.
PILOT = 3000  # Draws in the first round, doubling after it: enough to see a variance of 30 per draw.
CHAIN_WORTH = 6  # So many points of a Markov chain are worth one independent one.
NEGLECTED_WEIGHT = 300  # Times Pf. A known failure that would weigh more gets a component of its own.
PATIENCE = 40  # Adapt again only if the final run would take this many pilots' draws.
LEAST_SHARE = 0.03  # Spread evenly over the regions, since a pilot can underrate one.
LEAST_FAILURES, TRUSTED_FAILURES = 30, 100  # For the variance to be known at all, and well enough to stop on.
MOST_WORK = 600_000_000  # Draws times their cost, when no budget is given: about six seconds.
EFFORTS = (1, 4)  # Of a search and of its repeat. Four times the points halves subset simulation's error.
AGREES = 3.5  # Standard errors of log Pf. Subset simulation's own formula understates them.
