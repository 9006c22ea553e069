"""How often clean data get a warning from `analyse`, however many variables they have.

The test of max-stability has the usual 5%. Six more checks have an equal share each: a trend,
serial dependence, negative dependence, the tail, the counts of joint extremes, and the margins.
Their sum is at most 12.5%, which leaves room under 15% for checks whose sizes are only approximate.
"""

SIGNIFICANCE = 0.05
EACH_CHECK = 0.0125
