# Table 1 of Hoshiya and Spence (1970), in lb and ft: reliab sweep cases/table1.yaml
model: tainter
title: Table 1 of Hoshiya and Spence (1970)
variables:
  depth: [20, 25, 30]
  inertia: [0.06, 0.13, 0.07]
  modulus: 2.5e6
  length: 20
  unit_weight: 62.4
  width: 1
  dynamic_sd: 0.01
  B: 0.5
  D: 0.05
options: {criterion: approximate}
sweep:
  D: [0.01, 0.05, 0.09]
  B: [0.1, 0.5, 0.7]
