"""What every adapter of a pedalboard plug-in shares."""

from typing import Any

import pedalboard

from bridge.chain.native.declarations import native_parameters
from effects.core.audio import Audio, silence
from effects.core.block import Context, StreamSpec
from effects.core.effect import Effect
from effects.core.errors import InputError
from effects.core.parameters import Parameter
from effects.core.sanitise import sanitised
from effects.core.stream import Stream


def host(plugins: list[Any], spec: StreamSpec) -> Any:
    """Return a `Pedalboard` that reads even 1x2 and 2x2 blocks as (channels, frames).

    pedalboard guesses the layout from the shape, helped by the block before. So show it a plain one.
    """
    board = pedalboard.Pedalboard([])
    board.process(silence(spec.channels, spec.channels + 1), spec.sample_rate, 8192, False)
    for plugin in plugins:
        board.append(plugin)
    return board


class PluginEffect(Effect):
    """It runs code that is not ours. Its parameters act on what goes in, and its output may not be finite."""

    def open_stream(self, spec: StreamSpec) -> Stream:
        """For one that is called by itself, with no chain to guard its output."""
        stream = super().open_stream(spec)
        stream.effect = _Sanitised(self)
        return stream


class Adapter(PluginEffect):
    """Runs `plugin`, whose own attributes stay the place where its parameters live."""

    def __init__(self, plugin: Any) -> None:
        super().__init__()
        self.plugin = plugin
        self._fixed_names = [name for name, each in native_parameters(type(plugin)).items() if not each.live]
        self._fixed_values: list[Any] = []

    def start(self, spec: StreamSpec) -> None:
        try:
            super().start(spec)
        except InputError:
            raise
        except (RuntimeError, ValueError) as error:
            raise InputError(
                f"{type(self.plugin).__name__} cannot run on {spec.channels} channels at "
                f"{spec.sample_rate:g} Hz: {error} Convert the audio, or take the effect out of the chain."
            ) from error
        self._fixed_values = [getattr(self.plugin, name) for name in self._fixed_names]

    def _timed_declaration(self, name: str) -> Parameter[Any]:
        return native_parameters(type(self.plugin)).get(name) or super()._timed_declaration(name)

    def _take_timed_number(self, name: str, number: float) -> None:
        if name in self.parameters():
            super()._take_timed_number(name, number)
        else:
            setattr(self.plugin, name, number)

    def is_ready_for(self, spec: StreamSpec) -> bool:
        unchanged = self._fixed_values == [getattr(self.plugin, name) for name in self._fixed_names]
        return unchanged and super().is_ready_for(spec)


class _Sanitised:
    def __init__(self, effect: Effect) -> None:
        self._effect = effect
        self.latency_samples, self.output_channels = effect.latency_samples, effect.output_channels

    def process_block(self, audio: Audio, context: Context) -> Audio:
        return sanitised(self._effect.process_block(audio, context))
