# @package _global_
# The paper's Table 2. Its caption says psi = 1, but its text and the model's constraint say 0.
defaults:
  - paper

models:
  - {name: asymmetric_logistic, alpha: [0.3, 0.5, 0.7, 0.9], theta: 0.6, phi: 0.3, psi: 0.0}
