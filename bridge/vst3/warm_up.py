"""Compiles the kernels ahead, so that a DAW never waits for that."""

from contextlib import suppress

from bridge.live.black_box import BlackBox
from bridge.live.engine.live_chain import LiveChain
from bridge.live.engine.player import Player
from bridge.live.messages import Play
from bridge.presets.load import read_plan
from bridge.presets.locate import factory_folder
from effects.core.audio import silence
from effects.core.block import StreamSpec
from effects.core.errors import InputError
from effects.ducker import Ducker


def compile_kernels() -> None:
    """The factory's presets hold each of our effects but the ducker."""
    Ducker()(silence(1, 1), 48000, side_chain=silence(1, 1))
    spec = StreamSpec(48000, 2, 512, carrier_channels=2, live=True, in_daw=True, side_chain_channels=2)
    for path in sorted(factory_folder().glob("*.toml")):
        with suppress(InputError):  # it needs a model that is not installed
            chain = LiveChain(Play(0, 0, path.stem, read_plan(path)), BlackBox())
            chain.start(spec)
            Player(chain.chain, spec, 2)
