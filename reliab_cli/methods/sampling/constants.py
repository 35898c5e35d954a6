"""The chosen numbers of importance sampling that several methods share. The rest stand beside their use."""

# Subset simulation agrees with an estimate within this many of its standard errors of log Pf. The
# allowance is wide because its own formula understates them.
AGREES = 3.5

# The multiples of subset simulation's points in a search and in its repeat. Four times the points
# halves its error.
EFFORTS = (1, 4)

# With fewer failed draws than this, their variance is not known at all.
LEAST_FAILURES = 30

# This share of the draws is divided evenly among the regions, since a pilot sample can underrate one.
LEAST_SHARE = 0.03

# The most draws times the cost of each, when no budget is given. It is about six seconds.
MOST_WORK = 600_000_000

# A density neglects a failure whose weight is more than this many times Pf. Set by trial.
NEGLECTED_WEIGHT = 300
