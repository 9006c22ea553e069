plugins: [designs.py, measures.py]
model: {name: trending, alpha: [0.6, 1.0], rise: 3, dim: 2}
n: 60
methods: [{name: coefficient, sweep: {detrend: [false, true]}}]
estimand: extremal_coefficient
reps: 200
seed: 1203
