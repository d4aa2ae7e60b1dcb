"""What the probe plays to a plug-in that minihost has opened."""

from itertools import pairwise
from time import perf_counter

import numpy as np

from bridge.plugins.info import PluginInfo
from bridge.plugins.instance import Instance
from effects.core.audio import Audio, cut, join, silence
from effects.core.block import Context, StreamSpec
from effects.core.events import NOTE_ON, Event

SPEC = StreamSpec(48000, 2, side_chain_channels=2)
LONGEST_WARM_UP_S, SHORTEST_WARM_UP_S = 1.0, 0.1
_SMALL_SPEC = StreamSpec(48000, 2, 256)
_LONGEST_ECHO_BLOCKS = 12
_MUCH = 0.1  # many plug-ins move their gains once a block, which makes a smaller difference


def play_a_little(instance: Instance) -> None:
    """Noise and a note, which stays down."""
    note = Context([Event(0, NOTE_ON, 60, 100)], side_chain=_noise(2, 8192))
    instance.play(_noise(instance.inputs, 8192), note)


def may_get_whole_blocks(instance: Instance) -> bool:
    """Notes and a side chain would have to be gathered too, and no plug-in is known to need that."""
    return bool(instance.inputs) and not (instance.takes_notes or instance.takes_side_chain)


def skips_short_blocks(instance: Instance) -> bool:
    """Whether those alone come back dry or silent."""

    def is_idle(frames: int) -> bool:
        output = instance.play(noise := _noise(instance.inputs, frames), Context())
        return not output.any() or np.array_equal(output[0], noise[0])

    whole = SPEC.max_block_frames
    return [is_idle(frames) for frames in (whole, whole - 100, whole)] == [False, True, False]


def minds_short_blocks(info: PluginInfo) -> bool:
    """Whether those change its sound much in any way. It takes further instances to tell."""

    def sound(*block_frames: int) -> Audio:
        (instance := Instance(info, _SMALL_SPEC)).start(_SMALL_SPEC)
        noise, edges = _noise(instance.inputs, 32 * 256), np.cumsum([0, *block_frames * 32])
        return join([instance.play(cut(noise, *part), Context()) for part in pairwise(edges)])

    def differ(one: Audio, other: Audio) -> bool:
        return bool(np.std(one - other) > _MUCH * np.std(one))

    whole = sound(256)
    return differ(whole, sound(100, 156)) and not differ(whole, sound(256))


def ignores_side_chain(instance: Instance, switches: list[int]) -> bool:
    """With those parameters up, of one that restarts clean."""

    def sound(side_chain_gain: float) -> Audio:
        instance.start(SPEC)
        side_chain = side_chain_gain * _noise(2, 8192)
        return instance.play(_noise(instance.inputs, 8192), Context(side_chain=side_chain))

    for index in switches:
        instance.set_raw(index, 1.0)
    return np.array_equal(sound(0), sound(30))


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
