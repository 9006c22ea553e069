"""One decoder for each format. Each gives a `RawTable`, and knows nothing of what follows."""
