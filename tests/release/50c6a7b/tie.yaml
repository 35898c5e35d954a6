# tie-runs.csv holds this case's runs, as release 50c6a7b wrote them. That release did not watch tie.txt.
variables:
  strength: {dist: lognormal, median: 10, sigma_ln: 0.15}
  load: {dist: lognormal, median: 4, sigma_ln: 0.2}
solver: {command: [python, -S, tie.py, --area=tie.txt], outputs: [utilisation]}
limit_state: 1 - utilisation
