plugins: [designs.py, measures.py]
models:
  - {name: logistic, alpha: 0.65, dim: [5, 10, 30]}
  - {name: clusters, alpha: 0.1, size: 4, dim: [5, 10, 30]}
  - {name: brown_resnick, reach: 0.4, dim: [5, 10, 30]}
n: 60
missing: [0.2, 0.3]
estimators: []
outcomes: [pair_errors]
reps: 30
seed: 1115
