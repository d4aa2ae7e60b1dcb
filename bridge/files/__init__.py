"""Audio, MIDI and text files."""
