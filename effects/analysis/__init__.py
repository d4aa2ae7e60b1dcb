"""Hears a song's beats, bars, key, tuning and chords."""
