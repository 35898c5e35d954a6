# A storey's shear strength, after Esteva and Rosenblueth (1972), with made-up figures in kN and m.
# Each column end yields at the lesser of its own moment and its joint's.
model: custom
title: Storey shear
variables:
  height: 3.5
  left: &column {dist: lognormal, mean: 420, cov: 0.12}
  right: *column
  left_top: &joint {dist: lognormal, mean: 450, cov: 0.2}
  left_foot: *joint
  right_top: *joint
  right_foot: *joint
  shear: {dist: gumbel, mean: 190, cov: 0.3}
correlation:
  - [left, right, 0.6]
define:
  moments: min(left, left_top) + min(left, left_foot) + min(right, right_top) + min(right, right_foot)
limit_state: moments / height - shear
