# Families outside the mixture class, with parameters that played no part in the tuning.
plugins: [designs.py]
models:
  - {name: negative_logistic, theta: [0.4, 1.8], dim: 3}
  - {name: brown_resnick, reach: [0.2, 1], dim: 3}
  - {name: spatial_t, reach: [1, 6], dim: 3}
  - {name: dirichlet, alpha: [[0.2, 0.4, 0.8], [2, 4, 8]]}
n: [50, 200]
estimators: [pd-pr, cfg-pr, power-pr, power-sm]
m: 20
reps: 500
seed: 1104
