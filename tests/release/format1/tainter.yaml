# A Tainter gate's arm: struts pinned at the skin plate and rigidly joined at the trunnion.
# These are the figures of Hoshiya and Spence (1970), in lb and ft. They illustrate the
# method: the modulus is far below steel's. Use any consistent units, or give each input one.
format: 1
model: tainter
title: Tainter gate of Hoshiya and Spence
variables:
  depth: [20, 25, 30]          # water depth at each strut, from the top down
  inertia: [0.06, 0.13, 0.07]  # each strut's second moment of area
  modulus: 2.5e6               # may be random: {dist: lognormal, mean: 2.5e6, cov: 0.05}
  length: 20                   # of the struts
  unit_weight: 62.4            # of water
  width: 1                     # of skin plate that this arm carries
  dynamic_mean: 0              # dynamic force on a strut, over unit_weight * width * depth.1^2
  dynamic_sd: 0.01             # its standard deviation at the top strut
  B: 0.5                       # its variance at the deepest strut over that at the top
  D: 0.05                      # its loss of correlation per unit depth
options:
  criterion: exact             # or approximate, the paper's eq. 28
