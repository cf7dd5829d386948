"""Firmware that is not ours: text lines, and binary frames that a profile describes."""
