"""One loaded plug-in. Every use of minihost is here."""

import ctypes
import html
import os
import sys
from collections.abc import Sequence
from contextlib import nullcontext, suppress
from functools import partial
from itertools import pairwise
from time import monotonic, sleep
from typing import Any
from weakref import WeakSet, finalize

import numpy as np

from bridge.plugins import dpf
from bridge.plugins.background import noting_threads, wait_until_idle
from bridge.plugins.chatter import without_chatter
from bridge.plugins.info import LV2_PRESET, NO_PRESET, PluginInfo
from bridge.plugins.pacing import EventPacer, WholeBlocks
from bridge.plugins.transport import Transport
from effects.core.audio import Audio, cut, fit_channels, join, silence
from effects.core.block import Context, StreamSpec
from effects.core.errors import InputError
from effects.core.events import CONTROL_CHANGE, NOTE_OFF, NOTE_ON, PROGRAM_CHANGE, SYSTEM, Event
from effects.music.position import STANDING, Position

# Silence before a stream, in which a plug-in glides to its settings. Stored presets were made with this much.
_LEAD_IN_FRAMES = 8192
_LEAST_BLOCK_FRAMES = 256
# Some overrun their buffers in longer blocks than DAWs use, such as LSP's Delay Compensator 1.2.5.
_MOST_LV2_BLOCK_FRAMES = 1024
_LONGEST_HOLD_S, _LATENCY_REPORT_S = 0.001, 0.1
_TEST_NOTE, _ALL_SOUND_OFF = 60, 120
_QUIET, _LONGEST_TAIL_S = 1e-5, 20

_open: "WeakSet[Instance]" = WeakSet()
_inherited: list["Instance"] = []
_lost_to_a_fork = False


def why_unavailable() -> str:
    """Empty if minihost can be used in this process."""
    if _lost_to_a_fork:
        return "this process was forked after a plug-in was loaded"
    try:
        import minihost  # noqa: F401
    except ImportError as error:
        return (
            "minihost is not installed" if error.name == "minihost" else f"minihost does not load ({error})"
        )
    return ""


class Instance:
    """It is opened for a stream's format, but may have other channels. Raises RuntimeError.

    `play` and `set_raw` may run on the audio thread. A parameter's raw value goes from 0 to 1.
    """

    def __init__(self, info: PluginInfo, spec: StreamSpec) -> None:
        self._info, self._spec = info, spec
        self._block_frames = _block_frames_for(info, spec)
        with noting_threads():
            self._plugin = plugin = _opened(info, spec, self._block_frames)
        _open.add(self)
        if not info.survives_closing:  # so it is never freed, not even as Python ends
            ctypes.pythonapi.Py_IncRef(ctypes.py_object(plugin))
        else:
            finalize(self, _close, plugin, info).atexit = False
        plugin.non_realtime = not spec.live
        self.takes_notes: bool = plugin.accepts_midi
        self._all_inputs, self._all_outputs = plugin.num_input_channels, plugin.num_output_channels
        main_bus = plugin.get_bus_info(False, 0)["num_channels"] if plugin.num_output_buses else 0
        self._main_inputs = info.ports.get("main_inputs", [*range(self._all_inputs)])
        self._main_outputs = info.ports.get("main_outputs", [*range(main_bus)])
        self._side_chain_inputs = info.ports.get("side_chain_inputs", [])
        self._side_chain_bus: int = plugin.sidechain_channels
        self.takes_side_chain = bool(self._side_chain_bus or self._side_chain_inputs)
        self.inputs = len(self._main_inputs)
        self.outputs = len(self._main_outputs) or self.inputs
        """A meter has none of its own, and passes its input on."""
        counts = {self.inputs, self.outputs, self._all_inputs, self._all_outputs}
        self._has_plain_buses = len(counts) == 1 and not self._side_chain_bus
        self._is_plain = False
        """Whether a block with no events needs nothing but the call."""
        self._pacer, self._owes_lead_in, self._has_played = EventPacer(), False, False
        self._newest_raws: dict[int, float] = {}
        self._has_news = False
        self._whole_blocks: WholeBlocks | None = None
        self._transport = Transport(plugin, info, spec.sample_rate)

    @property
    def is_usable(self) -> bool:
        return not _lost_to_a_fork

    @property
    def latency_frames(self) -> int:
        """As the plug-in last said."""
        return max(0, int(self._plugin.latency_samples)) + (self._block_frames if self._whole_blocks else 0)

    def parameter_ids(self) -> list[str]:
        return [self._plugin.get_param_info(index)["id"] for index in range(self._plugin.num_params)]

    def parameter_title(self, index: int) -> str:
        return str(self._plugin.get_param_info(index)["name"])

    def preset_names(self) -> list[str]:
        return [self._plugin.get_program_name(index).strip() for index in range(self._plugin.num_programs)]

    def raw(self, index: int) -> float:
        return float(self._plugin.get_param(index))

    def set_raw(self, index: int, raw: float) -> None:
        self._plugin.set_param(index, raw)
        self._newest_raws[index], self._has_news = raw, True

    def change_program(self, index: int, raw: float, others: Sequence[int]) -> None:
        """Set a parameter that overwrites the `others`."""
        self._plugin.get_state()  # which also tells the plug-in's controller of all that was set
        before = [*map(self.raw, others)]
        self.set_raw(index, raw)
        self._plugin.get_state()
        self._newest_raws.clear()
        # In some plug-ins a program changes only what is shown, and the host is left to pass that on.
        for other, old in zip(others, before, strict=True):
            if (new := self.raw(other)) != old:
                self.set_raw(other, new)

    def load_preset(self, name: str) -> None:
        """Of an LV2."""
        if name == NO_PRESET:
            for each in self._info.parameters:
                if each["index"] != LV2_PRESET:
                    self.set_raw(each["index"], each["raw"])
        elif name in (names := self.preset_names()):
            self._plugin.program = names.index(name)
            self._newest_raws.clear()
            self._has_news = True
        else:
            raise InputError(f"{self._info.name} has lost its preset {name!r}. Choose another.")

    def close(self) -> None:
        _close(self._plugin, self._info)

    def state(self) -> bytes:
        return bytes(self._plugin.get_state())

    def load_state(self, state: bytes) -> None:
        with suppress(RuntimeError):  # minihost takes a state that changes nothing for a wrong one
            self._plugin.set_state(state)
        self._newest_raws.clear()
        self._has_news |= self._info.works_in_background

    def deliver_values(self) -> None:
        """A plug-in learns of new values only with a block of audio. Not for use in a stream."""
        if not self._has_news:
            return
        self._has_news, self._has_played = False, True
        # Once more, as a plug-in's late report of a state or a program may have overwritten them.
        while self._newest_raws:
            self._plugin.set_param(*self._newest_raws.popitem())
        play_a_block = partial(self._silence, _LEAST_BLOCK_FRAMES, STANDING)
        if self._info.works_in_background:
            wait_until_idle(play_a_block)
        else:
            play_a_block()

    def can_start(self, spec: StreamSpec) -> bool:
        """Whether `start` would make it as good as new for that format."""
        old = self._spec
        has_same_buses = (old.channels, old.side_chain_channels) == (spec.channels, spec.side_chain_channels)
        is_clean = self._info.restarts_clean or not self._has_played
        return (
            is_clean
            and self.is_usable
            and (old.max_block_frames, old.live) == (spec.max_block_frames, spec.live)
            and (old.sample_rate == spec.sample_rate if self._info.is_lv2 else has_same_buses)
        )

    def start(self, spec: StreamSpec, warm_up_s: float = 0.0) -> None:
        """`warm_up_s` is how long to wait at most for an instrument to load its sounds."""
        self._spec, self._pacer, self._has_news = spec, EventPacer(), True
        self._transport = Transport(self._plugin, self._info, spec.sample_rate)
        if self._info.needs_whole_blocks:
            self._whole_blocks = WholeBlocks(self.inputs, self.outputs, self._block_frames)
        self.deliver_values()
        if warm_up_s:
            self.wait_for_sound(warm_up_s)
        if self._info.is_lv2:  # it tells its latency as it plays
            self._silence(_LEAD_IN_FRAMES, STANDING)
        else:
            self.switch_off_and_on()
        if spec.live:
            self._silence(_LEAD_IN_FRAMES, STANDING)
        self._owes_lead_in, self._is_plain = not spec.live, False

    def switch_off_and_on(self) -> None:
        """A VST3 then forgets its sound, takes the stream's rate and tells its latency."""
        plugin, spec = self._plugin, self._spec
        if spec.live and not spec.in_daw and plugin.sample_rate == spec.sample_rate:
            # Setting the rate holds Python's lock, and so the audio. A reset does not, but reads no latency.
            began_s = monotonic()
            plugin.reset()
            if monotonic() - began_s > _LONGEST_HOLD_S:
                sleep(_LATENCY_REPORT_S)
                return
        plugin.sample_rate = spec.sample_rate

    def wait_for_sound(self, patience_s: float) -> bool:
        """Play a note until it is heard, and then let it die away."""
        deadline_s, frames = monotonic() + patience_s, self._block_frames
        quiet, stop = silence(max(1, self.inputs), frames), Event(0, NOTE_OFF, _TEST_NOTE, 0)
        note = Context([stop, Event(0, NOTE_ON, _TEST_NOTE, 100)])
        while not (is_heard := np.abs(self.play(quiet, note)).max() > _QUIET) and monotonic() < deadline_s:
            if is_heard := self._silence(_LEAD_IN_FRAMES, STANDING) > _QUIET:
                break
            sleep(0.01)
        self.play(quiet, Context([stop, Event(0, CONTROL_CHANGE, _ALL_SOUND_OFF, 0)]))
        for _ in range(round(_LONGEST_TAIL_S * self._spec.sample_rate / _LEAD_IN_FRAMES)):
            if self._silence(_LEAD_IN_FRAMES, STANDING) <= _QUIET:
                break
        return bool(is_heard)

    def play(self, audio: Audio, context: Context) -> Audio:
        """Return `outputs` channels for `inputs`. The tempo must hold for the whole block."""
        frames = audio.shape[1]
        if self._is_plain and not context.events and frames <= self._block_frames and audio.flags.writeable:
            self._transport.tell(context.position, frames)
            self._plugin.process(audio, output := np.empty_like(audio))
            return output
        if self._owes_lead_in:  # only now is the tempo known, to which a delay may have to glide
            self._owes_lead_in = False
            self._silence(_LEAD_IN_FRAMES, context.position._replace(beats_a_frame=0.0, is_rolling=False))
        if frames > self._block_frames:
            edges = [*range(0, frames, self._block_frames), frames]
            return join([self.play(cut(audio, *part), context.part(*part)) for part in pairwise(edges)])
        if self._whole_blocks:
            self._transport.tell(context.position, frames)
            return self._whole_blocks.process(audio, lambda block: self._call(block, None, []))
        if self.takes_notes and (context.events or self._pacer.waiting):
            output = self._play_events(audio, context)
        else:
            self._transport.tell(context.position, frames)
            output = self._call(audio, context.side_chain, [])
        self._is_plain = self._has_plain_buses and not self._pacer.waiting
        return output

    def _play_events(self, audio: Audio, context: Context) -> Audio:
        """Each event begins a call, as many plug-ins act on them only there."""
        # A program change is meant for a synth or for the set list. It would overwrite an effect's settings.
        unwanted = () if self._info.is_instrument else (PROGRAM_CHANGE,)
        events = [each for each in context.events if NOTE_OFF <= each.status < SYSTEM]
        events = [each for each in events if each.kind not in unwanted]
        parts, side_chain = [], context.side_chain
        for start, stop, due in self._pacer.calls(audio.shape[1], events):
            self._transport.tell(context.position.advanced(start), stop - start)
            side = None if side_chain is None else cut(side_chain, start, stop)
            parts.append(self._call(cut(audio, start, stop), side, [(0, *each[1:]) for each in due]))
        return join(parts)

    def _call(self, audio: Audio, side_chain: Audio | None, midi: list[tuple[int, ...]]) -> Audio:
        frames = audio.shape[1]
        inputs, output = silence(self._all_inputs, frames), np.empty((self._all_outputs, frames), np.float32)
        if self.inputs:
            inputs[self._main_inputs] = audio
        if side_chain is not None and self._side_chain_inputs:
            inputs[self._side_chain_inputs] = fit_channels(side_chain, len(self._side_chain_inputs))
        if side_chain is not None and self._side_chain_bus:
            side = fit_channels(side_chain, self._side_chain_bus).copy()  # minihost refuses read-only audio
            self._plugin.process_sidechain_midi(inputs, output, side, midi)
        else:
            self._plugin.process_midi(inputs, output, midi)
        return output[self._main_outputs] if self._main_outputs else audio

    def _silence(self, frames: int, position: Position) -> float:
        """Play that many frames of it, and return the peak of what comes out."""
        peak = 0.0
        for start in range(0, frames, self._block_frames):
            quiet = silence(self.inputs, min(self._block_frames, frames - start))
            self._transport.tell(position, quiet.shape[1])
            peak = max(peak, float(np.abs(self._call(quiet, None, [])).max(initial=0)))
        return peak


def _block_frames_for(info: PluginInfo, spec: StreamSpec) -> int:
    if info.needs_whole_blocks:
        return _LEAST_BLOCK_FRAMES
    frames = max(spec.max_block_frames, _LEAST_BLOCK_FRAMES)
    power_of_two = 1 << (frames - 1).bit_length()  # some LV2s take no other
    return min(power_of_two, _MOST_LV2_BLOCK_FRAMES) if info.is_lv2 else frames


def _opened(info: PluginInfo, spec: StreamSpec, block_frames: int) -> Any:
    import minihost

    layout = (spec.sample_rate, block_frames, spec.channels, spec.channels)
    if info.is_lv2:
        from bridge.plugins.lv2.proxy import proxy_for

        proxy = proxy_for(info.path, info.part)
        with nullcontext() if spec.live else without_chatter():  # an engine's printing is not shown
            plugin = minihost.Plugin(str(proxy), *layout)
        # Kept loaded for good, as libraries that use GLib hang when they are loaded a second time.
        ctypes.CDLL(info.library)
        return plugin
    if info.is_built_on_dpf and not spec.live:  # which would hold up the audio, and has no second host
        dpf.wake(info.path)
    if not info.unique_id:
        return minihost.Plugin(str(info.path), *layout, spec.side_chain_channels)
    facts = {"name": info.name, "format": "VST3", "file": str(info.path), "uniqueId": info.unique_id}
    described = " ".join(f'{key}="{html.escape(value)}"' for key, value in facts.items())
    return minihost.Plugin.from_descriptor(f"<PLUGIN {described}/>", *layout)


def _close(plugin: Any, info: PluginInfo) -> None:
    if info.works_in_background:
        wait_until_idle()
    plugin.close()
    if info.is_built_on_dpf:
        dpf.wake(info.path)


def _after_fork() -> None:
    """minihost's thread stays behind, and any call that needs it would hang: even closing a plug-in."""
    global _lost_to_a_fork
    _lost_to_a_fork = "minihost" in sys.modules
    _inherited.extend(_open)


if sys.platform != "win32":
    os.register_at_fork(after_in_child=_after_fork)
