# @package _global_
# Engelke and Volgushev (2022), "Structure learning for extremal tree models", study 1:
# how often three kinds of weights find a random tree, from noisy Hüsler-Reiss data.
plugins: [extremal_trees.py]
scenario:
  name: random_tree
  options: {dim: 20, most_edges: 3, variogram_range: [0.2, 1], noise_shape: 2}
n: [100, 200, 300, 500, 1000]
k: n^0.8
methods: [correlation, variogram, combined]
scores: [wrong_edges, {name: any_wrong, best: lowest}]
reps: 600  # twice the published number
compare_with: extremal_trees.csv
