# The default fit against its own pilot, on other parameters than those that tuned it.
plugins: [designs.py]
models:
  - {name: logistic, alpha: [0.06, 0.65, 0.93], dim: 5}
  - {name: negative_logistic, theta: 0.8, dim: 5}
  - {name: clusters, alpha: 0.1, size: 4, dim: 5}
  - {name: brown_resnick, reach: 0.4, dim: 5}
  - {name: spatial_t, reach: 2, dim: 5}
  - {name: max_linear, factors: 10, dim: 5}
n: [30, 200, 1000]
estimators: [power, power-pr]
losses: [pairs]
reps: 100
seed: 1111
backend: threads
