"""Gives notes to voices."""

from collections.abc import Callable, Mapping

from effects.core.audio import Records
from effects.core.keyboard import Key
from effects.vocoder.oscillators import VOICES

# The golden ratio spreads phases and positions evenly, however many voices sound.
_GOLDEN = 0.6180339887


class VoiceAllocator:
    """Keeps the oscillators' voices in step with the notes that should sound."""

    def __init__(self, voices: Records) -> None:
        self._voices = voices
        self._held: dict[Key, int] = {}
        self._targets = [0.0] * VOICES

    def play(self, notes: Mapping[Key, tuple[float, float]], glide_frames: int) -> None:
        """Sound exactly these notes, each as (cycles a frame, gain). Past 16, the oldest give way."""
        wanted = dict(list(notes.items())[-VOICES:])
        for key in [key for key in self._held if key not in wanted]:
            voice = self._voices[self._held.pop(key)]
            voice["gate"] = voice["hushed"] = False
        for key, (step, gain) in sorted(wanted.items()):
            if key not in self._held:
                self._held[key] = self._begin(step, gain, glide_frames)
            elif step != self._targets[self._held[key]]:
                self._glide(self._held[key], step, glide_frames)
            self._voices[self._held[key]]["wanted_gain"] = gain

    def hush(self) -> None:
        """Cut short the notes that are fading."""
        self._voices["hushed"] = True

    def bend(self, ratio_of_channel: Callable[[int], float]) -> None:
        for (channel, _), index in self._held.items():
            voice = self._voices[index]
            voice["wanted_bend"] = ratio = ratio_of_channel(channel)
            if not voice["envelope"]:
                voice["bend"] = ratio

    def _begin(self, step: float, gain: float, glide_frames: int) -> int:
        envelopes = self._voices["envelope"].tolist()
        free = [index for index in range(VOICES) if index not in self._held.values()]
        fading = [index for index in free if envelopes[index] > 0]

        def distance(index: int) -> float:
            return max(step / self._targets[index], self._targets[index] / step)

        # A fading voice carries on if it has this pitch, where a second one might cancel it, or can glide.
        index = min(fading, key=distance, default=None)
        if index is not None and (glide_frames or self._targets[index] == step):
            self._voices[index]["gate"] = True
            self._glide(index, step, glide_frames)
            return index

        index = min(free, key=envelopes.__getitem__)
        nearest = min((each for each in range(VOICES) if envelopes[each] > 0), key=distance, default=None)
        voice = self._voices[index]
        voice["step"] = step if nearest is None else self._voices[nearest]["step"]
        voice["gate"], voice["envelope"], voice["gain"] = True, 0, gain
        voice["pan"] = (index * _GOLDEN + 0.5) % 1 - 0.5
        # The first impulse comes at once for a lone note; a chord's are staggered, to keep the peak down.
        lead = len(self._held) * _GOLDEN % 1 / 2
        voice["phase"] = (1 - 1e-9 - lead, (lead + 0.3) % 1, (lead + 0.55) % 1)
        self._glide(index, step, glide_frames)
        return index

    def _glide(self, index: int, step: float, frames: int) -> None:
        voice = self._voices[index]
        self._targets[index] = step
        voice["glide_frames"] = frames
        if frames:
            voice["glide_ratio"] = (step / voice["step"]) ** (1 / frames)
        else:
            voice["step"] = step
