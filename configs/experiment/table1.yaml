# @package _global_
# The paper's Table 1: the symmetric logistic model.
defaults:
  - paper

models:
  - {name: logistic, alpha: [0.3, 0.5, 0.7, 0.9, 1.0], dim: 3}
