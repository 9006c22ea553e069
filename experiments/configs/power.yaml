plugins: [designs.py, measures.py]
models:
  - {name: logistic, alpha: [0.3, 0.75], dim: 2}
  - {name: gaussian, corr: [0.38, 0.71], dim: 2}
  - {name: frank, theta: [2.4, 5.7], dim: 2}
  - {name: outer_power_clayton, theta: [0.67, 2], beta: 1, dim: 2}
n: 100
methods: [statistics]
reps: 400
seed: 1204
