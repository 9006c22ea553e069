plugins: [in_units.py]
scenario:
  - {name: gev_record, sweep: {shape: [-0.3, -0.12, 0.06, 0.22, 0.4]}}
  - {name: gev_record, sweep: {shape: [-0.2, 0.3], fault: [rounded, censored, trend]}}
n: [30, 100]
methods: [fitted]
scores: [level_limits]
reps: 1000
seed: 2012
