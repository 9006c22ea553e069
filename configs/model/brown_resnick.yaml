name: brown_resnick
coordinates: [[0, 0], [1, 0], [0, 2]]  # x and y of each station
range: 1.0
smoothness: 1.0
nugget: 0.0
geographic: false  # true if those are longitude and latitude; the range is then in km
