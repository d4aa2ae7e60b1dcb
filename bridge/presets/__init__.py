"""Presets: chains saved as TOML."""
