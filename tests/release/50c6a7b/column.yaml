# A column braced by three equal springs, at both ends and the middle.
# These are the figures of Spence and Hoshiya (1970), in lb and in.
# Use any consistent units, or give each input one.
format: 1
model: column
title: Braced column of Spence and Hoshiya
variables:
  spring: {dist: normal, mean: 4890, cov: 0.2}    # stiffness of each spring
  load: {dist: normal, mean: 165630, cov: 0.2}    # axial load; may be a fixed number
  modulus: 29e6
  inertia: 48.4
  length: 336                                     # of the whole column
# correlation:
#   - [spring, load, 0.3]
options:
  criterion: exact                                # or approximate, the paper's chord
