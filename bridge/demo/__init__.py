"""The demo, and the voice that ships with it."""
