"""Chooses the adapter for a plug-in."""

from typing import Any

import pedalboard

from bridge.chain.native.base import Adapter
from bridge.chain.native.buffered import FixedBlockAdapter
from bridge.chain.native.direct import DirectAdapter
from bridge.chain.native.dynamics import DYNAMICS, DynamicsAdapter
from bridge.chain.native.echo import DelayAdapter
from bridge.chain.native.filters import FILTERS, FilterAdapter
from bridge.chain.native.phaser import PhaserAdapter


def adapt(plugin: Any) -> Adapter:
    if isinstance(plugin, pedalboard.ExternalPlugin):
        from bridge.chain.native.external import ExternalAdapter

        return ExternalAdapter(plugin)
    if isinstance(plugin, pedalboard.PitchShift):
        from bridge.chain.native.pitch_shift import PitchShiftAdapter

        return PitchShiftAdapter(plugin)
    if isinstance(plugin, pedalboard.GSMFullRateCompressor):
        from bridge.chain.native.gsm import GsmAdapter

        return GsmAdapter(plugin)
    if isinstance(plugin, pedalboard.Resample | pedalboard.MP3Compressor):
        return FixedBlockAdapter(plugin)
    if isinstance(plugin, FILTERS):
        return FilterAdapter(plugin)
    if isinstance(plugin, pedalboard.Delay):
        return DelayAdapter(plugin)
    if isinstance(plugin, pedalboard.Phaser):
        return PhaserAdapter(plugin)
    return DynamicsAdapter(plugin) if isinstance(plugin, DYNAMICS) else DirectAdapter(plugin)
