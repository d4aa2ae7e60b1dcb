"""The harmonizer and the pitch corrector, and the one shifter that they share."""
