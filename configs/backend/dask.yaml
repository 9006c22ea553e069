name: dask
address: null  # tcp://host:port of a scheduler; without it, a local cluster
