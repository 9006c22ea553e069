plugins: [in_units.py]
scenario:
  name: network
  options: {shape: 0.1}
  sweep:
    law: ["river of 1 branch, p = 6", "uneven shocks of 14, 7 and 1, p = 14", "storms of three sizes, p = 15"]
    spread: [0, 0.1, 0.25]
n: [30, 60]
methods: [{name: network_gevs, sweep: {way: [lmoments, penalised, pooled]}}]
scores: [network_error]
reps: 120
seed: 2023
