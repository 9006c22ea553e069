defaults: [paper]
estimators: [pd-pr, cfg-pr, power-pr, power-sm]
compare_with_paper: false
seed: 1103
backend: processes
