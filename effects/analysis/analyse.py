"""Hears a recording, and gives its song map."""

from collections.abc import Iterable

from numpy.typing import ArrayLike

from effects.core.audio import MAX_SAMPLE_RATE, MIN_SAMPLE_RATE, Audio, to_channels_first
from effects.core.errors import InputError, suggest
from effects.music.song_map import SongMap

METHODS = ("templates", "crema")
REVISION = 3
"""Raise it with any change to what is heard, so that cached results are not used."""
_SLOWEST_BPM, _FASTEST_BPM = 30, 400


def analyse(
    audio: ArrayLike, sample_rate: float, *, method: str = "templates", bpm: float | None = None
) -> SongMap:
    """Find a song's beats, bars, key, tuning and chords.

    audio: (frames,), (channels, frames) or (frames, channels).
    method: "templates", or "crema", a chord network, after `vocalboard models install crema`.
    bpm: roughly the tempo, if it is known. It settles whether the beats are counted at half or double speed.

    With no steady beat the map's `bpm` is None, and with no notes its `key` is None and its chord `N.C.`
    Its `other_bpm` and `warnings` tell of lesser doubts.
    """
    return analyse_blocks([to_channels_first(audio)[0]], sample_rate, method=method, bpm=bpm)


def analyse_blocks(
    blocks: Iterable[Audio], sample_rate: float, *, method: str = "templates", bpm: float | None = None
) -> SongMap:
    """As `analyse`, from (channels, frames) blocks of any size. It never holds the whole recording."""
    if method not in METHODS:
        raise InputError(f"{method!r} is not a method of analysis. {suggest(str(method), METHODS)}")
    if not MIN_SAMPLE_RATE <= sample_rate <= MAX_SAMPLE_RATE:
        raise InputError(
            f"The sample rate must be from {MIN_SAMPLE_RATE} to {MAX_SAMPLE_RATE} Hz, not {sample_rate:g}."
        )
    if bpm is not None and not _SLOWEST_BPM <= bpm <= _FASTEST_BPM:
        raise InputError(f"To find beats, bpm must be from {_SLOWEST_BPM} to {_FASTEST_BPM}, not {bpm:g}.")
    # Imported late, so that `import effects` pays nothing for them.
    from effects.analysis.listener import listen
    from effects.analysis.song import song_map_of

    return song_map_of(listen(blocks, sample_rate, with_crema=method == "crema"), bpm)
