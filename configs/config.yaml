# The settings of `evsim run`. An experiment file, and then the command line, change them.
defaults:
  - _self_
  - model: null  # logistic, unless `model` or `models` says otherwise
  - integration: accurate
  - backend: auto
  - experiment: null

models: null  # several models in one study, each like `model`
scenario: null  # a function of (n, rng) from the plugins, which draws any data and their truth
n: 100
estimators: [pd, pd-pr, cfg, cfg-pr]  # of A; none if there are methods or a scenario
methods: []  # functions of the data, from the plugins; or {name: NAME, r: FILE} for one in R
scores: []  # functions of (result, truth); without any, results are estimates of the truth
estimand: null  # what they estimate: a function of the truth, one of its attributes, or a number
measures: []  # to show, such as bias, model_se, coverage, or functions of (estimates, truth)
significance: 0.05  # the levels at which tests reject
labels: null  # for tables and figures, as in {gamma: '$\gamma$', cox: Cox}
reps: 1000
m: auto  # a lattice from n and the dimension, or free atoms from 5 on; the paper uses 20
seed: 0
memory: null  # the max-autoregressive coefficient, from 0 to 1
missing: null  # the probability that each value is missing
censored: null  # the share of each column that is tied at a detection limit
block_size: null  # take maxima of blocks of this length; n is then that of the series
sliding: null  # true for overlapping blocks
ties: null  # auto, intervals, average, max or random; by default as each estimator has it
incomplete: null  # drop the rows with gaps, or use them
k: null  # the number of largest values, for tail and for methods: 50, n^0.8 or 2*n^0.5
degree: null  # of the Bernstein projections, such as cfg-bp
only: null  # keep the cells that match one of these, as in [{dim: 2, n: 100}, {dim: 3}]
losses: [ise]  # also iae, sup, coefficient, mse, pairs, coefficient_mse, coefficient_bias, pointwise
outcomes: []  # coverage, rejection
solver: active-set  # or quadprog
target_se: null  # add replications until the relative standard error is this small...
max_reps: 100000  # ...or there are this many
plugins: []  # Python files with your own functions and models
timeout: null  # seconds, after which a call of your own code counts as failed
retry_failed: false  # compute the stored failures again
compare_with: null  # a CSV file of published values
compare_with_paper: false
n_jobs: -1  # one worker a core
output: null  # outputs/<experiment or model>
