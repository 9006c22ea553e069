"""One stored replication, computed again."""
