# @package _global_
# Boulin, Di Bernardino, Laloë and Toulemonde, "High-dimensional variable clustering based on
# maxima of a weakly dependent random process", experiment E1 in framework F1: two independent
# groups among 200 variables, found from the block maxima of a series whose rows may repeat.
plugins: [ai_blocks.py]
scenario:
  name: two_groups
  options: {sizes: [100, 100], alpha: 0.7, theta: 2}
  sweep: {renewal: [0.5, 1]}
n: 10000
block_size: [3, 6, 12, 27, 30]
methods: [{name: eco, options: {factor: 2}}]
scores: [{name: recovery, best: highest}]
reps: 200  # twice the published number
compare_with: ai_blocks.csv
