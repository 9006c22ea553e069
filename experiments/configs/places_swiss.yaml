plugins: [places.py]
scenario: swiss_halves
n: 23
methods: [pilot, without_places, with_places]
scores: [pairs_error]
reps: 40
seed: 2007
