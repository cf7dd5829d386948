"""Board checks, LED calibration, evaluation and their reports."""
