"""The chosen numbers that several parts of the search share. Any other is beside its use."""

# Up to this many variables a full covariance can be fitted, and probes fill the space.
FEW_DIMENSIONS = 6

# The evaluations that a sound search needs, in a few variables. Set by trial.
LEAST_TO_SEARCH = 10_000

# With fewer failed probes than this and no gradient to follow, a second region as small could be missed.
FEW_HITS = 15
# The search is then repeated with this many probes.
DENSE_PROBES = 50_000

# The length of a Markov chain in subset simulation, so that p0 = 1/8. Au and Beck's 1/10 is as good.
CHAIN = 8
# Subset simulation stops at this probability, far below any that a design is judged on.
FLOOR = 1e-24

# In more variables than this, finding subspaces costs more than it saves.
MOST_DIMENSIONS = 300
# The fraction of wide probes that a subspace must classify rightly. Any less, and it lacks a direction.
SUBSPACE_AGREES = 0.998
# The evaluations that must be left before a problem is split, as each region has a search of its own.
LEAST_TO_SPLIT = 200_000
