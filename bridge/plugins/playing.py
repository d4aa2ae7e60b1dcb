"""What the probe plays to a plug-in that minihost has opened."""

from time import perf_counter

import numpy as np

from bridge.plugins.instance import Instance
from effects.core.audio import Audio, silence
from effects.core.block import Context, StreamSpec
from effects.core.events import NOTE_ON, Event

SPEC = StreamSpec(48000, 2, side_chain_channels=2)
LONGEST_WARM_UP_S, SHORTEST_WARM_UP_S = 1.0, 0.1
_LONGEST_ECHO_BLOCKS = 12


def play_a_little(instance: Instance) -> None:
    """Noise and a note, which stays down."""
    note = Context([Event(0, NOTE_ON, 60, 100)], side_chain=_noise(2, 4800))
    instance.play(_noise(instance.inputs, 4800), note)


def needs_whole_blocks(instance: Instance) -> bool:
    if instance.takes_notes or instance.takes_side_chain or not instance.inputs:
        return False  # those would have to be gathered too, and no such plug-in is known

    def is_idle(frames: int) -> bool:
        output = instance.play(noise := _noise(instance.inputs, frames), Context())
        return not output.any() or np.array_equal(output[0], noise[0])

    whole = SPEC.max_block_frames
    return [is_idle(frames) for frames in (whole, whole - 100, whole)] == [False, True, False]


def restarts_clean(instance: Instance) -> bool:
    """Of one that has just played."""
    instance.switch_off_and_on()
    quiet = silence(instance.inputs, SPEC.max_block_frames)
    return not any(instance.play(quiet, Context()).any() for _ in range(_LONGEST_ECHO_BLOCKS))


def warm_up_s(instance: Instance) -> float:
    """Of an instrument that has just been opened. For a silent one, waiting would be in vain."""
    began_s = perf_counter()
    is_heard = instance.wait_for_sound(LONGEST_WARM_UP_S)
    return SHORTEST_WARM_UP_S + 2 * (perf_counter() - began_s) * is_heard


def _noise(channels: int, frames: int) -> Audio:
    return np.random.default_rng(0).normal(0, 0.1, (channels, frames)).astype(np.float32)
