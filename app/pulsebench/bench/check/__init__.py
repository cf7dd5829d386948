"""The pass/fail test of a board."""
