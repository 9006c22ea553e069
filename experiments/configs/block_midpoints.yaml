# The samples of experiment=block_maxima, with one plotting position for both kinds of block.
defaults: [block_maxima]
plugins: [midpoints.py]
estimators: [cfg_midpoints-pr]
k: null
