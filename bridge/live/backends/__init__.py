"""Audio and MIDI systems. Their libraries may be missing, so each is imported only when used."""
