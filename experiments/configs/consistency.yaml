plugins: [designs.py]
models:
  - {name: negative_logistic, theta: 0.8, dim: 5}
  - {name: clusters, alpha: 0.1, size: 4, dim: 5}
n: [100, 1000, 10000, 100000]
estimators: [power, power-pr]
losses: [pairs]
reps: 12
seed: 1112
backend: threads
