# The rules were chosen on these designs, among others.
plugins: [in_units.py]
scenario:
  - name: network
    options: {shape: 0.1, spread: 0.15}
    sweep:
      law:
        - logistic 0.15, p = 2
        - strong shocks of 2 and 1, p = 2
        - extremal t, p = 3
        - uneven shocks of 4, 2 and 1, p = 4
        - logistic 0.7, p = 4
        - logistic 0.9, p = 4
        - Brown-Resnick 0.15, p = 11
  - name: network
    options: {law: "logistic 0.6, p = 2", spread: 0.05}
    sweep: {shape: [-0.3, 0.4]}
  - name: network
    options: {law: "Hüsler-Reiss 1.5, p = 3", shape: 0.1, spread: 0.1}
    sweep: {fault: [trend, gaps, censored]}
n: 40
methods: [analysed]
scores: [joint_limits]
reps: 200
seed: 2025
