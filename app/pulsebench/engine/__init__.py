"""Runs source, recorder and pipeline on threads, and hands out snapshots."""
