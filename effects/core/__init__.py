"""The effect contract, parameter declarations, MIDI events, notes and chords."""
