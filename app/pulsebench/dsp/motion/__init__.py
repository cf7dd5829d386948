"""Methods that take movement out of the pulse."""
