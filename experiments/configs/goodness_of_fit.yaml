plugins: [measures.py]
models:
  - {name: logistic, alpha: [0.4, 0.7], dim: 2}
  - {name: dirichlet, alpha: [[0.3, 10]]}
  - name: asymmetric_logistic
    blocks: [{columns: [0, 1], weights: [0.4, 1], alpha: 0.3}, {columns: [0], weights: [0.6]}]
n: 100
methods: [logistic_rejected]
reps: 200
seed: 1301
