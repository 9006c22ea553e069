# Three variables, on a lattice.
plugins: [designs.py]
models:
  - {name: logistic, alpha: [0.1, 0.3, 0.5, 0.7, 0.9, 1.0], dim: 3}
  - {name: asymmetric_logistic, alpha: [0.3, 0.7], theta: 0.6, phi: 0.3, psi: 0.0}
  - {name: rounded, alpha: 0.5, step: 0.5, dim: 3}
n: [20, 50, 200]
only: [{n: 50}, {n: 200, alpha: [0.5, 0.7]}, {n: 20, model: logistic, alpha: 0.5}]
estimators: []
outcomes: [{name: coverage, options: {resamples: 99}}]
reps: 600
seed: 1106
