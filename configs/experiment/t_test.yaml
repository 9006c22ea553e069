# @package _global_
# The size and the power of the two-sided one-sample t test, beside those of the sign test.
# t_test.csv has the t test's exact values, from the noncentral t distribution.
plugins: [t_test.py]
scenario:
  name: normal
  sweep: {mean: [0, 0.25, 0.5, 0.75, 1]}
n: [10, 30]
methods: [t_test, sign_test]
significance: [0.01, 0.05]
labels: {mean: '$\mu$', t_test: $t$ test, sign_test: Sign test}
reps: 4000
compare_with: t_test.csv
