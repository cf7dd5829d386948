"""Methods that find single beats in the pulse."""
