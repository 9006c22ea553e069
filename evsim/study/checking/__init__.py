"""Checks of a user's code by recomputing, for what no digest of source and files can see.

`trial` checks that the code repeats itself, `workers` and `assignment` that a worker agrees with
the driver, and `stored` that the store does, before it is reused and after it has been added to.
"""
