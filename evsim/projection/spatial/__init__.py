"""What the stations' places say about their pairs."""
