# @package _global_
# Engelke, Lalancette and Volgushev, "Learning extremal graphical structures in high dimensions",
# study 1: the edges of a random graph, found by a tree and by majority votes of lassos.
plugins: [eglearn.py]
scenario:
  name: random_graph
  options: {dim: 20, links: 2, weight_range: [2, 5]}
n: [26, 72, 719]
k: [10, 20, 100]
only: [{n: 26, k: 10}, {n: 72, k: 20}, {n: 719, k: 100}]
methods:
  - tree
  - {name: eglearn, sweep: {penalty: [0.245263, 0.402105, 0.558947]}}
scores: [{name: f1, best: highest}]
reps: 200  # twice the published number
compare_with: eglearn.csv
