"""Pulsebench: a monitor and test bench for multi-channel wrist pulse sensor boards."""

__version__ = "0.1.0"
