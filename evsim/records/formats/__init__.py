"""One decoder for each format. What a format has typed, such as times and numbers, stays typed."""
