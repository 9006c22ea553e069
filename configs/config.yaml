# The settings of `evsim run`. An experiment file, and then the command line, change them.
defaults:
  - _self_
  - model: null  # logistic, unless `model` or `models` says otherwise
  - integration: accurate
  - backend: auto
  - experiment: null

models: null  # several models in one study, each like `model`
n: 100
estimators: [pd, pd-pr, cfg, cfg-pr]
reps: 1000
m: auto  # from n and the dimension; the paper uses 20
seed: 0
losses: [ise]  # also iae, sup, coefficient
solver: active-set  # or quadprog
target_se: null  # add replications until the relative standard error is this small...
max_reps: 100000  # ...or there are this many
plugins: []  # Python files with your own estimators and models
compare_with_paper: false
n_jobs: -1  # one worker a core
output: null  # outputs/<experiment or model>
