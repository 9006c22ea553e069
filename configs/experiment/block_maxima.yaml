# @package _global_
# Bias against variance, for a series that is only in the domain of attraction of its target: along
# the length of disjoint and sliding blocks, and along the number k of largest values.
model: {name: outer_power_clayton, theta: 1.0, beta: 2.0, dim: 2}
n: 2000
block_size: [2, 4, 8, 16, 32, 64]
sliding: [false, true]
k: [30, 60, 125, 250, 500, 1000]
estimators: [cfg, cfg-pr, tail, tail-pr]
losses: [coefficient_bias, coefficient_mse]
reps: 1000
m: 40
