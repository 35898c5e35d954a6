# Pf against the central safety factor, after Esteva and Rosenblueth (1972):
#   reliab sweep cases/safety-factor.yaml --plot chart.png
# Add --set load.cov=0.1 for their other family of curves.
model: custom
title: Pf against the central safety factor
variables:
  factor: 2
  resistance: {dist: lognormal, mean: factor, cov: 0.15}
  load: {dist: normal, mean: 1, cov: 0.3}
limit_state: resistance - load
sweep:
  factor: [1, 1.5, 2, 2.5, 3, 3.5, 4]
  load.dist: [normal, lognormal, gumbel]
