"""Typed, validated parameters, presets and their TOML files."""
