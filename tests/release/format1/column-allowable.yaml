# The load that a braced column may carry, after Spence and Hoshiya (1970), in lb and in:
#   reliab design cases/column-allowable.yaml --solve load --target-reliability 0.9994
model: column
title: Allowable load on a braced column
variables:
  spring: {dist: normal, mean: 4890, cov: 0.2}
  load: 150000
  modulus: 29e6
  inertia: 48.4
  length: 336
