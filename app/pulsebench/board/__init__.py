"""What the bytes mean: frames, commands and reconnection."""
