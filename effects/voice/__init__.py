"""Singing-voice extraction."""
