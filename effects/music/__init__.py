"""Music theory: notes, scales, chords and their symbols, and progressions."""
