# Stopping within the sight distance: the example of Bhattacharya's lecture, after Easa.
# Bare numbers are in km/h, s and m. To use others, give each input a unit, as in 40 mph.
format: 1
model: stopping
title: Safe stopping on a level road
variables:
  speed: {dist: lognormal, mean: 65, cov: 0.1}
  reaction_time: {dist: normal, mean: 2.15, cov: 0.1}
  friction: {dist: weibull, mean: 0.36, cov: 0.1}
  grade: 0              # a fraction, downhill negative: -0.06 or -6%
  sight_distance: 140
