plugins: [designs.py]
models:
  - {name: logistic, alpha: [0.06, 0.65, 0.93], dim: 5}
  - {name: clusters, alpha: 0.1, size: 4, dim: 5}
  - {name: brown_resnick, reach: 0.4, dim: 5}
n: 50
estimators: []
outcomes: [{name: coverage, options: {resamples: 99}}]
reps: 300
seed: 1107
