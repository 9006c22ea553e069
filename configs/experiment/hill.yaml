# @package _global_
# Hill's estimator of the tail index gamma, as a curve over the number k of largest values.
# For Pareto data its bias is 0 and its RMSE is gamma / sqrt(k); hill.csv has those exact values.
# For Fréchet and Burr data, the bias grows with k.
plugins: [hill.py]
scenario:
  name: heavy_tail
  options: {gamma: 0.5}
  sweep: {family: [pareto, frechet, burr]}
n: 200
methods: [hill]
labels: {hill: Hill, k: $k$, pareto: Pareto, frechet: Fréchet, burr: Burr}
reps: 2000
compare_with: hill.csv
