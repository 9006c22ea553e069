plugins: [designs.py, measures.py]
models:
  - {name: trending, alpha: 1.0, rise: [1.5, 3], dim: 2}
  - {name: logistic, alpha: 0.5, dim: 2}
  - {name: gaussian, corr: 0.6, dim: 2}
n: [60, 300]
memory: [0, 0.5]
only:
  - {model: trending, n: 60, memory: 0}
  - {model: logistic, n: 60}
  - {model: gaussian, n: 300, memory: 0}
methods: [warnings]
reps: 200
seed: 1202
