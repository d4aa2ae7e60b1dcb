"""What a singer is given to hear, behind the chain and the mute: a tone, and a song."""

import math

from bridge.live.engine.stand_in_queue import StandInQueue
from bridge.live.messages import SongBlock, SoundTone
from effects.core.audio import Audio, fit_channels
from effects.core.block import StreamSpec
from effects.core.events import Event
from effects.trainer.guide import GUIDE_GAIN, GuideTone

_RELEASE_S = 0.1


class Cues:
    """`handle` may be called from any thread. The rest runs on the audio thread."""

    def __init__(self, spec: StreamSpec) -> None:
        self.song_start_frame: int | None = None
        self._sample_rate = spec.sample_rate
        self._guide = GuideTone(spec, GUIDE_GAIN)
        self._asked = self._tone = SoundTone(None)
        self._tone_left_s = -math.inf
        self._song: StandInQueue | None = None
        self._music: Audio | None = None

    def handle(self, command: SoundTone | SongBlock) -> None:
        if isinstance(command, SoundTone):
            self._asked = command
        elif command.block is None:
            self._song = self.song_start_frame = None
        else:
            song = self._song or StandInQueue(0, 0)
            song.add(command.block)
            self._song = song

    def begin_block(self, start_frame: int, frames: int) -> list[Event]:
        """Return the song's keys for it."""
        if not (song := self._song):
            self._music = self.song_start_frame = None
            return []
        block = song.take(frames)
        self._music, self.song_start_frame = block.backing, start_frame + frames - song.taken_frames
        return block.events

    def added_to(self, output: Audio) -> Audio:
        if self._music is not None:
            output = output + fit_channels(self._music, len(output))
        if (asked := self._asked) is not self._tone:
            self._tone, self._tone_left_s = asked, asked.duration_s if asked.frequency_hz else 0.0
        if self._tone_left_s < -_RELEASE_S:
            return output
        frequency_hz = self._tone.frequency_hz if self._tone_left_s > 0 else None
        self._tone_left_s -= output.shape[1] / self._sample_rate
        tone = self._guide.process(output.shape[1], frequency_hz, GUIDE_GAIN, "reed")
        return output if tone is None else output + tone
