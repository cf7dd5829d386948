"""CSV and text, as people save it."""
