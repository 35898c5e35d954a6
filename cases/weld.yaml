# A fatigue crack in a weld, with a plan of two inspections. A crack that is found is repaired. The figures are made up.
#   reliab lifetime cases/weld.yaml --years 30 --annual --require-beta 4.2 --target-cov 0.05 --plot weld.png
title: Weld with a plan of inspections
variables:
  age: 20 yr
  first: 28 yr                 # the ages at the planned inspections
  second: 39 yr
  start: {dist: lognormal, mean: 0.2 mm, cov: 0.6}
  growth: {dist: lognormal, mean: 0.11 /yr, cov: 0.25}
  flaw_1: {dist: lognormal, mean: 0.2 mm, cov: 0.6}            # left by a repair
  flaw_2: {dist: lognormal, mean: 0.2 mm, cov: 0.6}
  detectable_0: {dist: lognormal, mean: 2 mm, cov: 0.4}        # each inspection has its own
  detectable_1: {dist: lognormal, mean: 2 mm, cov: 0.4}
  detectable_2: {dist: lognormal, mean: 2 mm, cov: 0.4}
  toughness: {dist: lognormal, mean: 70 MPa*m^0.5, cov: 0.15}
  stress: {dist: gumbel, mean: 120 MPa, cov: 0.15}             # the peak of one storm
time: age
renewal:
  stress: {pulses: 4}
define:
  # Each of these is the size at the age of 0 that would grow to the crack which is then there.
  found_1: start * exp(growth * first) > detectable_1
  after_1: where(found_1, flaw_1 * exp(-growth * first), start)
  found_2: after_1 * exp(growth * second) > detectable_2
  after_2: where(found_2, flaw_2 * exp(-growth * second), after_1)
  crack: where(age > second, after_2, where(age > first, after_1, start)) * exp(growth * age)
limit_state: toughness - 1.12 * stress * sqrt(pi * crack)
evidence:
  - {observed: crack < detectable_0, at: 20 yr}                # nothing was found today
