"""What the shifter's kernels work on. Notes are MIDI numbers, which need not be whole."""

import numpy as np

# What a voice sings: its note; that in the octave nearest the singer; an interval in the scale;
# or the singer's own line, in tune.
NOTE, NEAR_NOTE, INTERVAL, CORRECTED = range(4)

VOICE = np.dtype(
    [
        # Written by the effect.
        ("rule", "i8"),
        ("note", "f8"),  # or the interval in steps of the scale; for CORRECTED, a held key or 0
        ("offset", "f8"),  # semitones of bend and transposition
        ("wanted_gain", "f8"),
        ("formant_ratio", "f8"),
        ("whisper_ratio", "f8"),  # takes its place in a whisper; at 1, sound with no pitch is left alone
        ("growl", "f8"),
        ("late_frames", "f8"),
        ("pan", "f8"),
        ("is_placed", "?"),  # whether a NEAR_NOTE has been given its octave
        # The kernel's own.
        ("is_singing", "?"),
        ("gain", "f8"),
        ("pitch", "f8"),  # as it glides; for CORRECTED, the correction
        ("centre", "f8"),  # of the next grain, in the output
        ("lead", "f8"),  # how much later in the input that grain is taken from
        ("rise", "f8"),  # the length of its first half
        ("speed", "f8"),  # at which the last grain was read
        ("grains", "i8"),  # how many there have been
        ("due", "i8"),
    ],
    align=True,
)

SHARED = np.dtype(
    [
        # Written by the effect.
        ("rate", "f8"),
        ("latency", "i8"),
        ("a4_hz", "f8"),
        ("scale", "i8"),  # a bit for each pitch class; 0 is none
        ("glide_ms", "f8"),  # for CORRECTED, the time to retune
        ("release_ms", "f8"),
        ("vibrato", "f8"),
        ("drift_semitones", "f8"),
        # The kernel's own.
        ("now", "i8"),
        ("sung_note", "f8"),  # slowly followed; 0 until there is one
        ("scale_note", "f8"),
        ("is_leaving", "?"),  # whether the singer seems on the way to another
        ("last_note", "f8"),
        ("steady_ms", "f8"),  # since the reading leapt, as it may while a note dies away
        ("periodicity", "f8"),  # of late
        ("level", "f8"),  # over the same time
        ("whispering", "f8"),  # from 0 in a clear voice to 1
        ("ducking", "f8"),  # makes room for voices that are fading
        ("unvoiced", "f8"),
        ("wanted_unvoiced", "f8"),
    ],
    align=True,
)
