"""What lies around the chain on a device: mute, bypass, the backing and the monitor's level."""

from dataclasses import replace

from bridge.live.engine.bypass import Bypass
from bridge.live.messages import SetMixer
from effects.core.audio import Audio, fit_channels, silence
from effects.core.block import Context, StreamSpec
from effects.core.parameters import Level
from effects.core.ramp import Ramp
from effects.ducker import Ducker


class Mixer:
    """Any thread may assign `settings`. The rest runs on the audio thread."""

    def __init__(self, spec: StreamSpec, settings: SetMixer) -> None:
        self.settings = settings
        self._input, self._side_chain, self._output = (
            Ramp(spec, float(not settings.is_muted)) for _ in range(3)
        )
        self._backing = Ramp(spec, Level.gain(settings.backing_db))
        self._monitor = Ramp(spec, Level.gain(settings.monitor_db))
        self._bypass, self._latency_frames = Bypass(spec), -1
        self._ducker = Ducker(settings.duck_db)
        self._ducker.start(replace(spec, side_chain_channels=spec.channels))
        self._ducked(silence(1, 1), silence(1, 1))  # these two compile the kernels
        Bypass(spec).process(silence(spec.channels, 1), silence(1, 1), 1, is_on=True)

    def admit(self, audio: Audio, context: Context) -> tuple[Audio, Context]:
        """The input and the side chain are muted too, or an echo would tell later what was said."""
        gain = 0.0 if self.settings.is_muted else 1.0
        if context.side_chain is not None:
            context = context._replace(side_chain=_scaled(context.side_chain, self._side_chain, gain))
        return _scaled(audio, self._input, gain), context

    def mix(self, audio: Audio, wet: Audio, latency_frames: int, backing: Audio | None) -> Audio:
        settings = self.settings
        if not settings.is_bypassed or self._latency_frames < 0:  # a new delay would make a gap
            self._latency_frames = latency_frames
        voice = self._bypass.process(audio, wet, self._latency_frames, is_on=settings.is_bypassed)
        voice = _scaled(voice, self._output, 0.0 if settings.is_muted else 1.0)
        if backing is None:
            return voice
        music = _scaled(fit_channels(backing, len(voice)), self._backing, Level.gain(settings.backing_db))
        return voice + self._ducked(music, voice)

    def monitored(self, output: Audio) -> Audio:
        """In stereo."""
        scaled = _scaled(fit_channels(output, 2), self._monitor, Level.gain(self.settings.monitor_db))
        return scaled.clip(-1, 1) if self.settings.monitor_db > 0 else scaled

    def _ducked(self, music: Audio, voice: Audio) -> Audio:
        if self._ducker.depth_db != self.settings.duck_db:
            self._ducker.depth_db = self.settings.duck_db
        return self._ducker.process_block(music, Context(side_chain=voice))


def _scaled(audio: Audio, ramp: Ramp, gain: float) -> Audio:
    if gain == 1 and ramp.rests_at(1):
        return audio
    ramp.aim(gain)
    return audio * ramp.advance(audio.shape[1])
