# How well do two methods estimate the tail index of Pareto data? Every list is an axis.
plugins: [plugin.py]
scenario: {name: pareto, sweep: {gamma: [0.25, 1]}}
n: [400, 1600]
k: 2*n^0.5  # given to the methods that have an argument k
methods: [hill, median_excess]
# Without `scores`, each result is an estimate, and is held against the scenario's truth.
reps: 1000
compare_with: published.csv
