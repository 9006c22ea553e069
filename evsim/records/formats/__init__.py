"""One decoder for each format. Each gives a `Table`, and knows nothing of what follows."""
