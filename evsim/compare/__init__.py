"""Published tables: read into one tidy table, matched with a study's values, and judged."""
