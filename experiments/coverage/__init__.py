"""The coverage of intervals: `python -m experiments.coverage`."""
