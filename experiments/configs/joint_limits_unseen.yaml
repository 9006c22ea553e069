# These designs and the seed were fixed after the rules were chosen.
plugins: [in_units.py]
scenario:
  - name: network
    options: {shape: 0.05, spread: 0.12, periods: 10 to 100}
    sweep:
      law:
        - Dirichlet, p = 2
        - uneven shocks of 2 and 1, p = 2
        - logistic 0.8, p = 3
        - extremal t, p = 4
        - shocks of 5 and 1, p = 5
        - river of 2 branches, p = 7
  - name: network
    options: {shape: 0.15, spread: 0.1, periods: "50"}
    sweep:
      law: ["logistic 0.45, p = 2", "shocks of 3, 2 and 1, p = 3", "Brown-Resnick 0.5, p = 6"]
  - name: network
    options: {law: "Hüsler-Reiss 0.8, p = 3", shape: 0.1, spread: 0.1, periods: 3 to 100}
    sweep: {fault: [trend, gaps, censored]}
n: 50
methods: [analysed]
scores: [joint_limits]
reps: 200
seed: 3413
