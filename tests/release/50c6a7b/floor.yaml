# Esteva and Rosenblueth's (1972) dead-plus-live problem, with made-up figures:
#   reliab design cases/floor.yaml --solve strength --least-cost
model: custom
title: Least cost under dead and live load
variables:
  strength: 250                                           # the mean resistance
  resistance: {dist: lognormal, mean: strength, cov: 0.15}
  dead: {dist: normal, mean: 60, cov: 0.08}
  live: {dist: gumbel, mean: 50, cov: 0.3}
limit_state: resistance - dead - live
cost:
  build: 1000 + 2 * strength
  failure: 20000 + 300 * live                             # a fuller floor loses more
