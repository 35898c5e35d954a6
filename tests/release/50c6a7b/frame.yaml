# A portal frame's sway, from a frame-analysis package, in kN and m:
#   pip install anastruct
#   reliab run cases/frame.yaml --allow-exec --target-cov 0.05
model: custom
title: Portal frame sway
variables:
  height: 4
  span: 6
  modulus: {dist: lognormal, mean: 205e6, cov: 0.04}
  column_inertia: {dist: normal, mean: 8.1e-5, cov: 0.04}
  beam_inertia: {dist: normal, mean: 1.2e-4, cov: 0.04}
  wind: {dist: gumbel, mean: 25, cov: 0.3}
  roof: {dist: normal, mean: 15, cov: 0.15}
solver: {python: "frame.py:solve", outputs: [sway], timeout: 120}
limit_state: height / 200 - sway
