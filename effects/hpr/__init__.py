"""Harmonic, percussive and residual sound: splitting, emphasis and upmixing."""
