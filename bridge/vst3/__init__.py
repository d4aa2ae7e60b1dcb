"""Vocalboard as a VST3: a shell in C, the two processes behind it, and its installation."""
