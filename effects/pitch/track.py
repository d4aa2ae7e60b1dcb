"""`track_pitch`, and the table of its methods."""

from typing import Any

from numpy.typing import ArrayLike

from effects.core.audio import to_channels_first
from effects.core.errors import match_name
from effects.pitch.auto import AutoTracker
from effects.pitch.double_fourier import DoubleFourierTracker
from effects.pitch.melody import MelodyTracker
from effects.pitch.ridge import SpectrogramTracker
from effects.pitch.tracker import PitchTrack, Tracker

TRACKERS: dict[str, type[Tracker]] = {
    "auto": AutoTracker,
    "double-fourier": DoubleFourierTracker,
    "spectrogram": SpectrogramTracker,
    "melody": MelodyTracker,
}


def make_tracker(method: str, **settings: Any) -> Tracker:
    return TRACKERS[match_name(method, TRACKERS, "method")](**settings)


def track_pitch(audio: ArrayLike, sample_rate: float, *, method: str = "auto", **settings: Any) -> PitchTrack:
    """Return `.times` (s, frame centres), `.f0_hz` (0 = unvoiced) and `.confidence` (0 to 1).

    audio: (frames,), (channels, frames) or (frames, channels); the channels that hold the voice are averaged.
    method: "auto" for one voice; "double-fourier" or "spectrogram", as published; "melody" for a song.
    settings: `min_hz` and `max_hz` (65 and 1100), and the method's own.
    """
    return make_tracker(method, **settings).track([to_channels_first(audio)[0]], sample_rate)
