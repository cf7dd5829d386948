"""Plots, built on pyqtgraph."""
