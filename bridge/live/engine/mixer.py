"""What lies around the chain on a device: mute, bypass, the backing and the monitor's level."""

import numpy as np

from bridge.live.engine.bypass import Bypass
from bridge.live.messages import SetMixer
from effects.core.audio import Audio, Records, fit_channels, silence
from effects.core.block import StreamSpec
from effects.core.kernel import kernel
from effects.core.parameters import Level
from effects.core.ramp import Ramp

_VOICE_POWER = 10 ** (-42 / 10)
_LEVEL_MS, _ATTACK_MS, _HOLD_MS, _RELEASE_MS = 10.0, 25.0, 400.0, 300.0
_DUCKING = np.dtype([(name, "f8") for name in ("frame_ms", "power", "hold_ms", "gain")])


class Mixer:
    """Any thread may assign `settings`. The rest runs on the audio thread."""

    def __init__(self, spec: StreamSpec, settings: SetMixer) -> None:
        self.settings = settings
        self._input, self._output = (Ramp(spec, float(not settings.is_muted)) for _ in range(2))
        self._backing = Ramp(spec, Level.gain(settings.backing_db))
        self._monitor = Ramp(spec, Level.gain(settings.monitor_db))
        self._bypass, self._latency_frames = Bypass(spec), -1
        self._ducking = np.array([(1000 / spec.sample_rate, 0, 0, 1)], _DUCKING)
        _add_ducked(self._ducking, 1.0, silence(1, 0), silence(1, 0))  # these two compile the kernels
        Bypass(spec).process(silence(spec.channels, 1), silence(1, 1), 1, is_on=True)

    def admit(self, audio: Audio) -> Audio:
        """The input is muted too, or an echo would tell later what was said."""
        return _scaled(audio, self._input, 0.0 if self.settings.is_muted else 1.0)

    def mix(self, audio: Audio, wet: Audio, latency_frames: int, backing: Audio | None) -> Audio:
        settings = self.settings
        if not settings.is_bypassed or self._latency_frames < 0:  # a new delay would make a gap
            self._latency_frames = latency_frames
        voice = self._bypass.process(audio, wet, self._latency_frames, is_on=settings.is_bypassed)
        voice = _scaled(voice, self._output, 0.0 if settings.is_muted else 1.0)
        if backing is None:
            return voice
        music = _scaled(fit_channels(backing, len(voice)), self._backing, Level.gain(settings.backing_db))
        _add_ducked(self._ducking, 10 ** (-settings.duck_db / 20), music, mixed := voice.copy())
        return mixed

    def monitored(self, output: Audio) -> Audio:
        """In stereo."""
        scaled = _scaled(fit_channels(output, 2), self._monitor, Level.gain(self.settings.monitor_db))
        return scaled.clip(-1, 1) if self.settings.monitor_db > 0 else scaled


def _scaled(audio: Audio, ramp: Ramp, gain: float) -> Audio:
    if gain == 1 and ramp.rests_at(1):
        return audio
    ramp.aim(gain)
    return audio * ramp.advance(audio.shape[1])


@kernel
def _add_ducked(states: Records, ducked_gain: float, music: Audio, voice: Audio) -> None:
    state = states[0]
    frame_ms = state["frame_ms"]
    for n in range(voice.shape[1]):
        power = 1e-20
        for channel in range(len(voice)):
            power = max(power, voice[channel, n] ** 2)
            voice[channel, n] += state["gain"] * music[channel, n]
        state["power"] += (power - state["power"]) * frame_ms / _LEVEL_MS
        state["hold_ms"] = _HOLD_MS if state["power"] > _VOICE_POWER else state["hold_ms"] - frame_ms
        wanted, time_ms = (ducked_gain, _ATTACK_MS) if state["hold_ms"] > 0 else (1.0, _RELEASE_MS)
        state["gain"] += (wanted - state["gain"]) * frame_ms / time_ms
