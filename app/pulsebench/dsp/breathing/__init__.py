"""Respiration-rate methods."""
