"""Projects for DAWs."""
