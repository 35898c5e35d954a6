# A steel gate of realistic size, in N and m: three tubular struts to an arm, under a flood surcharge.
# The figures are made up. A real gate must also be checked for yield, trunnion friction and
# buckling out of the arm's plane, none of which this model covers.
model: tainter
title: Steel spillway gate
variables:
  factor: 1                    # scales every strut: reliab design --solve factor
  depth: [6, 10, 14]
  inertia: [1.45e-4 * factor, 4.1e-4 * factor, 2.7e-4 * factor]
  modulus: {dist: lognormal, mean: 205e9, cov: 0.04}
  length: 14
  unit_weight: 9810
  width: 6
  dynamic_mean: 0.03
  dynamic_sd: 0.1
  B: 0.5
  D: 0.05
