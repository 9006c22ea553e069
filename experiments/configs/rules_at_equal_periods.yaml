plugins: [interval_rules.py]
scenario:
  - name: record
    sweep:
      law:
        - strong shocks of 3 and 1, p = 3
        - rare shocks of 4 and 1, p = 4
        - strong shocks of 8 and 1, p = 8
        - clusters of 4, p = 10
        - shocks of 20, 5 and 1, p = 20
        - river of 6 branches, p = 30
  - name: record
    options: {law: "logistic 0.25, p = 2", fault: "rounded, censored"}
n: 50
methods: [at_equal_periods]
scores: [held_at_equal_periods]
reps: 400
seed: 3401
