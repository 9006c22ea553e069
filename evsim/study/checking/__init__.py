"""A result of a user's code is used only if recomputing some of it here gives the same numbers.

`trial` checks that the code repeats itself, `workers` that a worker agrees with the driver, and
`stored` that the store does, before its results are reused and after new ones have been added.
"""
