model: {name: logistic, alpha: [0.3, 0.6, 0.9], dim: 2}
n: 200
censored: 0.6
estimators: []
outcomes: [{name: coverage, options: {resamples: 99}}]
reps: 200
seed: 1201
backend: processes
