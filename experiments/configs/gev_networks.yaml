plugins: [in_units.py]
scenario:
  name: network
  options: {shape: 0.1}
  sweep:
    law: ["logistic 0.6, p = 6", "Brown-Resnick 0.15, p = 11", "river of 6 branches, p = 30"]
    spread: [0, 0.1, 0.25]
n: [30, 60]
methods: [{name: network_laws, sweep: {way: [lmoments, penalised, pooled]}}]
scores: [network_error]
reps: 100
seed: 2003
