"""The intonation trainer: targets, the live effect, and the report on a take."""
