# Esteva and Rosenblueth's (1972) earthquake problem, with made-up figures:
#   reliab design cases/earthquake.yaml --solve strength --least-cost --rate 0.5 --years 100
# Shocks above 0.05 g come 0.5 times a year, and those above y at that rate times (0.05 / y)^3.
model: custom
title: Least cost under earthquakes
variables:
  strength: 900                                           # the mean resistance
  gravity: 200                                            # the load effect with no shock
  resistance: {dist: lognormal, mean: strength, cov: 0.2}
  intensity: {dist: pareto, shape: 3, scale: 0.05}
per_event: [intensity]
limit_state: resistance - gravity - 800 * intensity
cost:
  build: 5000 + 0.5 * gravity + 0.2 * (strength - gravity)^1.2
  failure: 100000
  discount_rate: 5%
