"""The files that a chain reads, which no output may replace."""

from pathlib import Path

import pedalboard

from bridge.chain.container import Container
from effects.core.effect import Effect


def files_read_by(effect: Effect) -> list[Path]:
    effects = [node.effect for node in effect.walk()] if isinstance(effect, Container) else []
    names = (each.impulse_response_filename for each in effects if isinstance(each, pedalboard.Convolution))
    return [Path(name) for name in names if name]
