"""Heart-rate methods."""
