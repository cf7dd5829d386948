"""EDF and EDF+, read and written a few records at a time so that memory stays flat."""
