# @package _global_
# Seven designs of Boulin, Di Bernardino, Laloë and Toulemonde (arXiv:2112.13575): the corrected
# madogram when each value is missing independently.
models:
  - {name: negative_logistic, theta: 2.5, dim: 2}
  - {name: husler_reiss, variogram: 4, dim: 2}
  - {name: extremal_t, corr: 0.8, df: 0.2, dim: 2}
  - name: asymmetric_logistic
    blocks:
      - {columns: [0, 1], weights: [0.1, 1], alpha: 0.4}
      - {columns: [0], weights: [0.9]}
  - {name: logistic, alpha: [0.5, 1], dim: 3}
  - name: asymmetric_logistic
    blocks:
      - {columns: [0], weights: [0.4]}
      - {columns: [1], weights: [0.1]}
      - {columns: [2], weights: [0.6]}
      - {columns: [0, 1], weights: [0.3, 0.2], alpha: 0.6}
      - {columns: [0, 2], weights: [0.1, 0.1], alpha: 0.5}
      - {columns: [1, 2], weights: [0.4, 0.1], alpha: 0.8}
      - {columns: [0, 1, 2], weights: [0.2, 0.3, 0.2], alpha: 0.3}
n: [512, 1024]
missing: [0.1, 0.25]
only:
  - {dim: 2, n: 1024, missing: 0.25}
  - {dim: 3, n: 512, missing: 0.1}
estimators: [hybrid]
plugins: [missing_madogram.py]
losses: [madogram_mse]
reps: 4000
m: 20
compare_with: missing_madogram.csv
