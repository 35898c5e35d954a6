# An office floor beam under loads that each change at their own rate. The resistance and the dead load are made up.
#   reliab lifetime cases/office-floor.yaml --years 50 --target-cov 0.03 --plot floor.png
#   reliab design cases/office-floor.yaml --solve nominal --years 50 --target-beta 3.8 --target-cov 0.05
title: Office floor
variables:
  nominal: 12 kPa                                              # the resistance, as a load on the floor
  resistance: {dist: lognormal, mean: 1.15 * nominal, cov: 0.12}
  dead: {dist: normal, mean: 4 kPa, cov: 0.08}
  sustained: {dist: gamma, mean: 0.5 kPa, sd: 0.67 kPa}        # the furniture and staff of one tenant
  crowd: {dist: exponential, mean: 0.2 kPa}                    # a party, or stacked furniture
renewal:
  sustained: {rate: 0.2}       # a new tenant every five years, on average
  crowd: {pulses: 3.3}         # times a year
limit_state: resistance - dead - sustained - crowd
