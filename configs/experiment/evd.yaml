# @package _global_
# R's package evd beside evsim, on the same pairs of maxima: the dependence function A as a curve
# over t, and the GEV shape of the first variable. It needs R, and in R install.packages("evd").
plugins: [evd.py]
scenario:
  name: maxima
  options: {shape: 0.1}
  sweep: {alpha: [0.5, 0.8]}
n: [50, 200]
methods:
  - {name: abvnonpar, r: evd.R, function: dependence}
  - {name: fgev, r: evd.R, function: shape}
  - {name: cfg, function: dependence}
  - {name: power-pr, function: dependence, options: {method: power-pr}}
  - {name: gev, function: shape}
labels: {alpha: '$\alpha$', A: $A(t)$, t: $t$, shape: '$\xi$', cfg: evsim CFG, power-pr: evsim default,
         gev: evsim GEV, abvnonpar: evd abvnonpar, fgev: evd fgev}
reps: 300
