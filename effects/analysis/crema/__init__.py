"""crema, a network that names chords, in numpy.

McFee and Bello, "Structured training for large-vocabulary chord recognition", 2017.

    listener = CremaListener(sample_rate)  # raises InputError if the model is missing or damaged
    for block in mono_blocks:
        listener.feed(block)
    frames = listener.finish(tuning_cents)
    likeliest = TAGS[frames.tags[0].argmax()]

`CREMA.digest()` stands for the weights, as in a cache's key.
"""

from effects.analysis.crema.listener import ChordFrames, CremaListener
from effects.analysis.crema.spectrum import HOP_S
from effects.analysis.crema.tags import NO_CHORD, OTHER_CHORD, STAY_PROBABILITY, TAGS, Tag
from effects.analysis.crema.weights import CREMA

__all__ = [
    "CREMA",
    "HOP_S",
    "NO_CHORD",
    "OTHER_CHORD",
    "STAY_PROBABILITY",
    "TAGS",
    "ChordFrames",
    "CremaListener",
    "Tag",
]
