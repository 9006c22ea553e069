# The choice of GEV.fit's default.
plugins: [in_units.py]
scenario: {name: gev_record, sweep: {shape: [-0.3, -0.12, 0.06, 0.22, 0.4]}}
n: [25, 50, 100]
methods: [{name: fitted, sweep: {way: [lmoments, ml, penalised]}}]
scores: [level_error]
reps: 2000
seed: 2011
