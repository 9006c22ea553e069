# @package _global_
# Morris, White and Crowther (2019), "Using simulation studies to evaluate statistical methods":
# three estimators of a log hazard ratio, when the baseline hazard is constant and when it rises.
plugins: [morris.py]
scenario:
  name: trial
  sweep: {gamma: [1, 1.5]}
n: 300
methods: [exponential, weibull, cox]
measures: [bias, empirical_se, model_se, model_se_error, mse, coverage, bias_eliminated_coverage]
labels: {gamma: '$\gamma$', exponential: Exponential, weibull: Weibull, cox: Cox}
reps: 1600
compare_with: morris.csv
