plugins: [designs.py]
models:
  - {name: logistic, alpha: [0.3, 0.65], dim: 7}
  - {name: negative_logistic, theta: 1.5, dim: 7}
  - {name: brown_resnick, reach: 0.6, dim: 7}
  - {name: spatial_t, reach: 4, dim: 7}
n: 60
estimators: []
outcomes: [{name: coverage, options: {resamples: 59, return_period: 100}}]
reps: 100
seed: 1108
