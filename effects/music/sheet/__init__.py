"""Reads typed chords and chord sheets. Start at `reader`."""
