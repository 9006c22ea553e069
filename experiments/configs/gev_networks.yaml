plugins: [in_units.py]
scenario:
  name: network
  options: {shape: 0.1}
  sweep:
    law: ["river of 3 branches, p = 8", "wide and local storms, p = 12", "logistic 0.65, p = 50"]
    spread: [0, 0.1, 0.25]
n: [30, 60]
methods: [{name: network_laws, sweep: {way: [lmoments, penalised, pooled]}}]
scores: [network_error]
reps: 80
seed: 2013
