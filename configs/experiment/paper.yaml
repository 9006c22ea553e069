# @package _global_
# Tables 1 and 2 of Gudendorf and Segers (2012).
defaults:
  - override /integration: paper

models:
  - {name: logistic, alpha: [0.3, 0.5, 0.7, 0.9, 1.0], dim: 3}
  - {name: asymmetric_logistic, alpha: [0.3, 0.5, 0.7, 0.9], theta: 0.6, phi: 0.3, psi: 0.0}
n: [50, 100, 200]
estimators: [pd, pd-pr, cfg, cfg-pr]
reps: 1000
m: 20
compare_with_paper: true
