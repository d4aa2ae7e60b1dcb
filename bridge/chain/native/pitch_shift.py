"""`PitchShift` as a stream. pedalboard's own falls silent, so Rubber Band is driven directly."""

from pylibrb import Option, RubberBandStretcher

from bridge.chain.native.buffered import BufferedAdapter
from effects.core.audio import Audio, cut, join, silence
from effects.core.block import StreamSpec

_OPTIONS = (
    Option.PROCESS_REALTIME
    | Option.ENGINE_FINER
    | Option.WINDOW_SHORT
    | Option.CHANNELS_TOGETHER
    | Option.THREADING_NEVER
    | Option.PitchHighConsistency
)


class PitchShiftAdapter(BufferedAdapter):
    piece_frames = 128

    def open(self, spec: StreamSpec) -> int:
        self._stretcher = RubberBandStretcher(
            round(spec.sample_rate), spec.channels, _OPTIONS, 1.0, self._scale()
        )
        lead_in = self._stretcher.get_preferred_start_pad()
        self._to_skip = delay = self._stretcher.get_start_delay()
        self._stretcher.set_max_process_size(lead_in)
        self._stretcher.process(silence(spec.channels, lead_in))
        # It owes its delay and up to a window more. The rest is room for the pitch to move while playing.
        self._slack_frames = int(max(delay, lead_in) + 1.5 * lead_in)
        return self._slack_frames

    def convert(self, pieces: Audio) -> Audio:
        if self._stretcher.pitch_scale != self._scale():
            self._stretcher.pitch_scale = self._scale()
        parts = []
        for start in range(0, pieces.shape[1], self.piece_frames):
            self._stretcher.process(cut(pieces, start, start + self.piece_frames))
            output = self._stretcher.retrieve_available()
            parts.append(output[:, self._to_skip :])
            self._to_skip = max(0, self._to_skip - output.shape[1])
            self._slack_frames += parts[-1].shape[1] - self.piece_frames
            if self._slack_frames < 0:  # a leap far down: leave the gap here, wherever the blocks are cut
                parts.append(silence(len(pieces), -self._slack_frames))
                self._slack_frames = 0
        return join(parts)

    def _scale(self) -> float:
        return float(2 ** (self.plugin.semitones / 12))
