"""A virtual wearer and a virtual board."""
