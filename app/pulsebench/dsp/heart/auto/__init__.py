"""The default heart-rate method. docs/auto.md explains it; method.py joins the parts."""
