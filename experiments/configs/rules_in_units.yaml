plugins: [in_units.py, interval_rules.py]
scenario:
  - name: network
    options: {shape: 0.1, spread: 0.15, periods: "50"}
    sweep: {law: ["logistic 0.9, p = 4", "shocks of 6 and 1, p = 6"]}
  - name: network
    options: {law: "Brown-Resnick 0.15, p = 11", shape: 0.1, spread: 0.15, periods: 3 to 200}
n: 50
methods: [in_units]
scores: [held_in_units]
reps: 400
seed: 3402
