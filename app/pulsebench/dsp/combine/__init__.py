"""Methods that make one pulse out of many channels."""
