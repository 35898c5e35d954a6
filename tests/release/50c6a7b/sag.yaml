# sag-runs.csv holds the runs of two studies of this case, as release 50c6a7b wrote them.
variables:
  span: 6 m
  load: {dist: gumbel, mean: 10 kN/m, cov: 0.25}
  rigidity: {dist: lognormal, mean: 17000 kN*m^2, cov: 0.05}
solver: {python: "sag.py:solve", outputs: {deflection: mm}}
limit_state: span / 250 - deflection
