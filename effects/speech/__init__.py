"""Effects for a speaking voice in a real room."""
