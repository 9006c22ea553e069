# @package _global_
# The same in two dimensions, where the greatest convex minorant competes with the projection.
models:
  - {name: logistic, alpha: [0.4, 0.8], dim: 2}
  - name: asymmetric_logistic
    blocks:
      - {columns: [0, 1], weights: [0.9, 0.5], alpha: 0.4}
      - {columns: [0, 1], weights: [0.1, 0.5], alpha: 1.0}
  - {name: negative_logistic, theta: [0.5, 2.0], dim: 2}
  - {name: husler_reiss, variogram: [0.5, 5.0], dim: 2}
  - {name: extremal_t, corr: [0.4, 0.9], df: 3, dim: 2}
  - {name: dirichlet, alpha: [[0.2, 0.8], [2, 8]]}
n: [50, 200]
m: 40
estimators: [
  pickands, pickands-pr, pd, pd-pr, ht, ht-pr, cfg-raw, cfg-raw-pr, cfg, cfg-pr, ols, ols-pr,
  madogram, madogram-pr, power, power-pr, gcm, gcm-pr, cfg-gcm, cfg-gcm-pr,
  md, md-pr, cfg-bp, power-bp, cfg-sm, power-sm, logistic-ml, asymmetric_logistic-ml,
  negative_logistic-ml, husler_reiss-ml, extremal_t-ml, dirichlet-ml,
  pd-known, pd-known-pr,
  cfg-known, cfg-known-pr, ols-known, ols-known-pr, madogram-known, madogram-known-pr,
]
