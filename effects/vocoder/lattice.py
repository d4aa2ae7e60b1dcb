"""A normalised lattice filter, which stays stable while its coefficients move on every frame.

Waves take half a frame from stage to stage, so all odd stages turn at once, and then all even ones. An even
stage and the odd one above it are a pair. The pairs are dealt to the vectors in turn, like cards, so that a
pair's neighbour has the same place in the next vector, and only at the ends must a vector be shifted.
"""

from typing import NamedTuple

import numpy as np

from effects.core.audio import Audio, Integers
from effects.core.kernel import kernel
from effects.core.vectors import WIDTH, load, shifted_down, shifted_up, store

_EVEN_SINE, _EVEN_COSINE, _ODD_SINE, _ODD_COSINE = range(0, 4 * WIDTH, WIDTH)


class Lattice(NamedTuple):
    rotations: Audio
    """For each vector of pairs, four vectors of sines and cosines, as they were when the hop began."""
    changes: Audio
    """How far each moves in this hop."""
    places: Integers
    """Where each stage's sine is. Its cosine is a vector on."""
    down: Audio
    """(lanes, pairs and a vector more): the waves on their way from the input to the output."""
    up: Audio
    entry: Audio
    """A vector that is 1 where the input comes in, above the top pair."""
    entry_at: int

    @classmethod
    def of(cls, order: int, lanes: int) -> "Lattice":
        pairs = (order + 1) // 2
        vectors = -(-pairs // WIDTH)
        rotations, entry = np.zeros((vectors, 4, WIDTH), np.float32), np.zeros(WIDTH, np.float32)
        rotations[:, 1::2] = 1
        pair, is_odd = np.divmod(np.arange(order, dtype=np.int64), 2)
        entry[(pairs - 1) // vectors] = 1
        return cls(
            rotations=rotations.ravel(),
            changes=np.zeros(rotations.size, np.float32),
            places=pair % vectors * 4 * WIDTH + is_odd * _ODD_SINE + pair // vectors,
            down=np.zeros((lanes, (vectors + 1) * WIDTH), np.float32),
            up=np.zeros((lanes, vectors * WIDTH), np.float32),
            entry=entry,
            entry_at=((pairs - 1) % vectors + 1) * WIDTH,
        )


@kernel
def arrive(lattice: Lattice) -> None:
    """End a hop. The coefficients stand still from here, unless `aim` follows."""
    rotations, changes = lattice.rotations, lattice.changes
    for n in range(len(rotations)):
        rotations[n] += changes[n]
        changes[n] = 0


@kernel
def aim(lattice: Lattice, reflection: Audio) -> None:
    """Have these coefficients by the end of the hop."""
    rotations, changes, one = lattice.rotations, lattice.changes, np.float32(1)
    for stage in range(len(reflection)):
        changes[lattice.places[stage]] = reflection[stage]
    for start in range(0, len(changes), 2 * WIDTH):
        for n in range(start, start + WIDTH):
            sine = changes[n]
            changes[n + WIDTH] = np.sqrt((one - sine) * (one + sine)) - rotations[n + WIDTH]
            changes[n] = sine - rotations[n]


@kernel
def filter_in_place(lattice: Lattice, lane: int, samples: Audio, done_frames: int, hop: int) -> None:
    """`samples` lie within a hop, of which `done_frames` have passed."""
    rotations, changes, down, up = lattice.rotations, lattice.changes, lattice.down[lane], lattice.up[lane]
    entry, last = load(lattice.entry, 0), len(up) - WIDTH
    for n in range(len(samples)):
        progress = np.float32((done_frames + n + 1) / hop)
        store(down, len(up), shifted_down(load(down, 0), 0))
        store(down, lattice.entry_at, load(down, lattice.entry_at) * (1 - entry) + entry * samples[n])
        # The first vector's neighbours below are in the last, and the bottom stage reflects its own output.
        sine = load(rotations, 4 * last + _ODD_SINE) + progress * load(changes, 4 * last + _ODD_SINE)
        cosine = load(rotations, 4 * last + _ODD_COSINE) + progress * load(changes, 4 * last + _ODD_COSINE)
        from_below = shifted_up(sine * load(down, len(up)) + cosine * load(up, last), down[0])
        for at in range(0, len(up), WIDTH):
            sine = load(rotations, 4 * at + _ODD_SINE) + progress * load(changes, 4 * at + _ODD_SINE)
            cosine = load(rotations, 4 * at + _ODD_COSINE) + progress * load(changes, 4 * at + _ODD_COSINE)
            from_above, from_even = load(down, at + WIDTH), load(up, at)
            to_even, to_above = cosine * from_above - sine * from_even, sine * from_above + cosine * from_even
            sine = load(rotations, 4 * at + _EVEN_SINE) + progress * load(changes, 4 * at + _EVEN_SINE)
            cosine = load(rotations, 4 * at + _EVEN_COSINE) + progress * load(changes, 4 * at + _EVEN_COSINE)
            store(down, at, cosine * to_even - sine * from_below)
            store(up, at, sine * to_even + cosine * from_below)
            from_below = to_above
        samples[n] = down[0]
