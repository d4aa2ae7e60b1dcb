"""A VST3, LV2 or Audio Unit as one of our effects, with declared parameters and a saved state."""

import base64
import binascii
import re
from dataclasses import replace
from typing import Any, ClassVar

import numpy as np

from bridge.chain.knobs import Knob, knob_for
from bridge.chain.native.base import PluginEffect
from bridge.chain.native.fallback import PedalboardInstance
from bridge.chain.native.instrument import InstrumentWatch, warm_up_s
from bridge.files.errors import PathLike
from bridge.plugins.find import find_plugin, source_of
from bridge.plugins.info import LV2_PRESET, NO_PRESET, PluginInfo
from bridge.plugins.instance import Instance, why_unavailable
from bridge.plugins.states import check_state
from effects.core.audio import Audio, fit_channels, silence
from effects.core.block import Context, StreamSpec
from effects.core.errors import InputError
from effects.core.parameters import Parameter, Parameterised, Switch

_TAKEN_NAMES = ("id", "effect", "plugin", "plugin_name", "bypass", "wet", "info", "source")
IGNORES_SIDE_CHAIN = (
    "did not react to its side chain when it was tried. Use its LV2, by adding .lv2 to its name"
)
# For an instance that is needed before any stream. It is the likeliest format, so that one may play on.
_USUAL_SPEC = StreamSpec(48000, 2)


class HostedPlugin(PluginEffect):
    """`load_plugin` makes a subclass of this for each plug-in.

    Its state and its parameters are the truth, and instances are opened from them when they are needed.
    A mono plug-in gets an instance for each channel. A stereo one gets mono on both inputs. An instrument
    leaves the audio alone: what it plays becomes the carrier for the nodes after it.
    """

    stereo = Switch(False, "Gives two channels even from a mono input", live=False)

    info: ClassVar[PluginInfo]
    source: ClassVar[str]
    """The name or path that it was asked for by."""
    _knobs: ClassVar[dict[str, Knob]]

    def __init__(self) -> None:
        super().__init__()
        self._state: bytes | None = None
        self._instances: list[Instance | PedalboardInstance] = []
        self._watch: InstrumentWatch | None = None
        self._why_pedalboard = self.info.why_pedalboard
        self._has_moved = self._got_sound = self._has_sounded = self._has_side_chain = False

    @property
    def uses_side_chain(self) -> bool:
        return self.info.takes_side_chain

    @property
    def plugin(self) -> Any:
        """It as pedalboard's own object. Once that has been asked for, pedalboard hosts it."""
        if self.info.is_lv2:
            raise AttributeError(f"{self.info.name} is an LV2, so pedalboard has no object for it.")
        if not (self._instances and isinstance(self._instances[0], PedalboardInstance)):
            self._why_pedalboard = "its attribute `plugin` was used"
            self.reset()
            self._instances = [self._like_this(_USUAL_SPEC)]
        first = self._instances[0]
        assert isinstance(first, PedalboardInstance)
        return first.plugin

    @property
    def state(self) -> str:
        """All of the plug-in's settings, in its own format, as base64."""
        return base64.b64encode(self._settled()[0].state()).decode()

    @state.setter
    def state(self, text: str) -> None:
        try:
            state = base64.b64decode("".join(text.split()), validate=True)
        except (binascii.Error, ValueError):
            raise InputError("state is not base64. Remove the line, or save it again with --edit.") from None
        check_state(state, self.info)
        for instance in self._settled():
            instance.load_state(state)
        self._state = state
        vars(self).update({name: self._knobs[name].declaration.default for name in self.programs()})
        self._read_back()
        self.reset()

    def show_editor(self) -> None:
        """Open the plug-in's own window, and wait until it is closed."""
        from bridge.plugins.editor import edited_state

        info = self.info
        if info.is_lv2:
            raise InputError(
                f"{info.name} is an LV2, whose window cannot be shown. Turn its knobs in `vocalboard app`, "
                "or save a preset of it in another host, and choose that as current_program."
            )
        state = edited_state(info.path, info.part, info.name, base64.b64decode(self.state))
        self.state = base64.b64encode(state).decode()

    @classmethod
    def programs(cls) -> list[str]:
        """The parameters that overwrite the others when they change."""
        return [name for name, knob in cls._knobs.items() if knob.is_program]

    @classmethod
    def programs_first(cls, values: dict[str, Any]) -> dict[str, Any]:
        """The order in which to set `values`."""
        programs = cls.programs()
        return dict(sorted(values.items(), key=lambda item: item[0].lower() not in programs))

    def parameter_changed(self, parameter: Parameter[Any]) -> None:
        super().parameter_changed(parameter)
        if not (knob := self._knobs.get(parameter.name)):
            return
        self._has_moved = True
        value = getattr(self, parameter.name)
        if knob.is_program:
            for instance in self._settled(but_for=parameter.name):
                self._change_program(instance, knob, value)
            self._read_back()
        else:
            for instance in self._instances:
                instance.set_raw(knob.index, knob.raw(value))

    def prepare(self, spec: StreamSpec) -> None:
        info = self.info
        given_channels = spec.channels
        channels = 2 if info.is_instrument else max(spec.channels, 1 + self.stereo)
        side_chain_channels = spec.side_chain_channels * info.takes_side_chain
        spec = replace(spec.with_channels(channels), side_chain_channels=side_chain_channels)
        reusable = [each for each in self._instances if each.can_start(spec)]

        def started() -> Instance | PedalboardInstance:
            instance = reusable.pop(0) if reusable else self._like_this(spec)
            instance.start(spec, warm_up_s(info))
            return instance

        self._instances = []  # first, as a sampler may fill the memory
        self._instances.append(first := started())
        self._width = max(first.inputs, first.outputs)
        while not info.is_instrument and len(self._instances) * self._width < channels:
            self._instances.append(started())
        self._has_moved = self._got_sound = False
        self._has_sounded = spec.live  # where a gate may well be shut for long
        self._has_side_chain = bool(side_chain_channels)
        if info.is_instrument:
            self._watch, self.carrier_channels = InstrumentWatch(info.name), first.outputs
        else:
            self.latency_samples, self.output_channels = first.latency_frames, channels
        self._fits = not info.is_instrument and first.inputs == first.outputs == channels == given_channels

    def is_ready_for(self, spec: StreamSpec) -> bool:
        """Not once a parameter has changed its latency, as its look-ahead does."""
        return super().is_ready_for(spec) and not (self._has_moved and self._latency_change_frames())

    def process_block(self, audio: Audio, context: Context) -> Audio:
        first = self._instances[0]
        if self._fits and self._has_sounded:
            return first.play(audio, context)
        if self._watch:
            self.carrier_block = first.play(silence(first.inputs, audio.shape[1]), context)
            self._watch.hear(context.events, self.carrier_block)
            return audio
        width = self._width
        groups = fit_channels(audio, width * len(self._instances)).reshape(-1, width, audio.shape[1])
        outputs = [
            fit_channels(instance.play(fit_channels(group, instance.inputs), context), width)
            for instance, group in zip(self._instances, groups, strict=True)
        ]
        output = outputs[0] if len(outputs) == 1 else np.concatenate(outputs)
        if not self._has_sounded:
            self._got_sound, self._has_sounded = self._got_sound or bool(audio.any()), bool(output.any())
        return fit_channels(output, self.output_channels)

    def warnings(self) -> list[str]:
        said = [*super().warnings(), *(self._watch.warnings() if self._watch else ())]
        if why := self._why_pedalboard:
            said.append(f"{self.info.name} {what_is_lost(self.info, why)}.")
        if self._got_sound and not self._has_sounded:
            said.append(
                f"{self.info.name} got sound but gave none. Check its levels, and any file or side chain "
                "that it needs."
            )
        if self._has_side_chain and self.info.seems_to_ignore_side_chain:
            said.append(f"{self.info.name} {IGNORES_SIDE_CHAIN}.")
        is_being_replaced = self._has_moved and self._spec and self._spec.live
        if (frames := self._latency_change_frames()) and not is_being_replaced:
            said.append(
                f"{self.info.name} changed its latency by {frames} samples as it played, and its sound has "
                "shifted by as much. Leave the setting that does this, such as a look-ahead, at one value."
            )
        return said

    def _latency_change_frames(self) -> int:
        instances = self._instances[:1]
        if self._watch or not (instances and self.output_channels):
            return 0
        return instances[0].latency_frames - self.latency_samples

    def _settled(self, but_for: str = "") -> list[Instance | PedalboardInstance]:
        """At least one instance, and all told of the newest values. In a stream the next block does that."""
        self._instances = [each for each in self._instances if each.is_usable] or [
            self._like_this(_USUAL_SPEC, but_for)
        ]
        for instance in () if self._spec else self._instances:
            instance.deliver_values()
        return self._instances

    def _like_this(self, spec: StreamSpec, but_for: str = "") -> Instance | PedalboardInstance:
        """A new instance, with the state, the program and the values that this has now."""
        instance = self._opened(spec)
        for name, value in self.programs_first({name: getattr(self, name) for name in self._knobs}).items():
            knob = self._knobs[name]
            if name == but_for or value == self._shown(instance, knob, NO_PRESET):
                continue
            if knob.is_program:
                self._change_program(instance, knob, value)
                instance.deliver_values()  # or it would arrive after the values that overrule it
            else:
                instance.set_raw(knob.index, knob.raw(value))
        return instance

    def _opened(self, spec: StreamSpec) -> Instance | PedalboardInstance:
        info = self.info
        self._why_pedalboard = why = self._why_pedalboard or why_unavailable()
        if why and info.is_lv2:
            raise InputError(f"{info.name} is an LV2, which cannot be hosted as {why}. Use a VST3.")
        try:
            instance = PedalboardInstance(info, spec) if why else Instance(info, spec)
        except (ImportError, OSError, RuntimeError, SyntaxError, ValueError) as error:
            raise InputError(
                f"{info.path} does not load: {error} Run `vocalboard plugins --rescan`."
            ) from None
        if self._state:
            instance.load_state(self._state)
        return instance

    def _change_program(self, instance: Instance | PedalboardInstance, knob: Knob, value: Any) -> None:
        if isinstance(instance, Instance) and knob.index == LV2_PRESET:
            instance.load_preset(value)
        else:
            others = [each.index for each in self._knobs.values() if each is not knob]
            instance.change_program(knob.index, knob.raw(value), others)

    def _read_back(self) -> None:
        first = self._instances[0]
        for name, knob in self._knobs.items():
            vars(self)[name] = self._shown(first, knob, getattr(self, name))

    @staticmethod
    def _shown(instance: Instance | PedalboardInstance, knob: Knob, preset: str) -> Any:
        """An LV2 does not know which of its presets it has, so the caller says."""
        return preset if knob.index == LV2_PRESET else knob.shown(instance.raw(knob.index))


def what_is_lost(info: PluginInfo, why: str) -> str:
    lost = "tempo" if info.is_instrument else "tempo, notes or side chain"
    return f"gets no {lost}: it runs in pedalboard, as {why}"


def hosted_class(info: PluginInfo, source: str) -> type[HostedPlugin]:
    knobs: dict[str, Knob] = {}
    for found in info.parameters:
        name = found["name"]
        clashes = name in _TAKEN_NAMES or hasattr(HostedPlugin, name) or name in knobs
        knobs["plugin_" * clashes + name] = knob_for(found)
    members = {name: knob.declaration for name, knob in knobs.items()}
    name = re.sub(r"\W", "", info.name) or "Plugin"
    return type(
        name,
        (HostedPlugin,),
        {**members, "info": info, "source": source, "_knobs": knobs, "__module__": __name__},
    )


def load_plugin(name_or_path: PathLike, *, plugin_name: str = "", **parameters: Any) -> HostedPlugin:
    """Return a VST3, LV2 or Audio Unit for use in a `Chain`, once a child process has tried it.

    name_or_path: its name, its file or bundle, or an LV2's URI.
    plugin_name: which plug-in, in a file that holds several.
    parameters: by the names that `vocalboard plugins NAME` shows; `state` is applied first.
    """
    info = find_plugin(name_or_path, part=plugin_name)
    plugin = hosted_class(info, source_of(name_or_path, info))()
    if "state" in parameters:
        plugin.state = parameters.pop("state")
    Parameterised.__init__(plugin, **plugin.programs_first(parameters))
    return plugin
