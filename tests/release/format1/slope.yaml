# An infinite slope with seepage parallel to its face, in kN, m and degrees.
model: custom
title: Infinite slope
variables:
  angle: 22
  depth: 3                                                # of the slip plane
  water: 9.81
  unit_weight: {dist: normal, mean: 19, cov: 0.05}
  cohesion: {dist: lognormal, mean: 10, cov: 0.3}
  friction_angle: {dist: lognormal, mean: 31, cov: 0.08}
  saturation: {dist: beta, min: 0, max: 1, mean: 0.5, sd: 0.2}   # the share of the depth under water
correlation:
  - [cohesion, friction_angle, -0.4]
define:
  a: angle * pi / 180
  effective: (unit_weight - saturation * water) * depth * cos(a)^2
  strength: cohesion + effective * tan(friction_angle * pi / 180)
  stress: unit_weight * depth * sin(a) * cos(a)
limit_state: strength - stress
