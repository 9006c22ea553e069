"""What a study keeps: the SQLite file, its segments, and the files beside it."""
