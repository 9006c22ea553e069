"""Users' own code: loading it, naming it, calling it and sending it to workers.

Whether its results can be trusted is decided by their numbers, in `evsim.study.checking`.
"""
