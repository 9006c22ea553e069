# @package _global_
# Every estimator on every smooth family, under strong and weak dependence.
models:
  - {name: logistic, alpha: [0.4, 0.8], dim: 3}
  - {name: asymmetric_logistic, alpha: [0.4, 0.8]}
  - {name: negative_logistic, theta: [0.5, 2.0], dim: 3}
  - {name: husler_reiss, variogram: [0.5, 5.0], dim: 3}
  - {name: extremal_t, corr: [0.4, 0.9], df: 3, dim: 3}
  - {name: dirichlet, alpha: [[0.2, 0.4, 0.8], [2, 4, 8]]}
n: [50, 200]
m: 21
estimators: [
  pickands, pickands-pr, pd, pd-pr, ht, ht-pr, cfg-raw, cfg-raw-pr, cfg, cfg-pr, ols, ols-pr,
  madogram, madogram-pr, power, power-pr, md, md-pr, cfg-bp, power-bp, cfg-sm, power-sm,
  logistic-ml, negative_logistic-ml, husler_reiss-ml, extremal_t-ml, dirichlet-ml,
  pd-known, pd-known-pr, cfg-known, cfg-known-pr,
  ols-known, ols-known-pr, madogram-known, madogram-known-pr,
]
