"""The LPC chord vocoder."""
