"""From stored replications to means, measures of performance and their errors."""
