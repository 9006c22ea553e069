# The method was developed on other places, parameters and rivers.
plugins: [places.py]
scenario:
  name: in_space
  sweep:
    kind:
      - Brown-Resnick
      - Brown-Resnick with a nugget
      - Brown-Resnick, three times as far one way
      - extremal t
      - storms
      - smooth river
      - a second smooth river
      - river of shocks
      - Brown-Resnick, places at random
      - smooth river, places at random
    dim: [20, 36]
n: 50
methods: [pilot, without_places, with_places]
scores: [pairs_error]
reps: 80
seed: 2010
