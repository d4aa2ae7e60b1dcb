"""What the preparer has made for the open remix, and the keys by which a strip's sound is known."""

import hashlib
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import NamedTuple

from bridge.files.watch import stamp_of
from bridge.remix.arrange import Arrangement, Cut
from bridge.remix.facts import Facts
from bridge.remix.master import Mastering
from bridge.remix.pieces import Sound
from bridge.remix.routing import Patch
from bridge.remix.sources import Source
from bridge.remix.stems import Stem
from bridge.remix.tape import Tape

PEAKS_A_SECOND = 100


@dataclass
class Prepared:
    facts: Facts = field(default_factory=Facts)
    sources: dict[Sound, Source] = field(default_factory=dict)
    peaks: dict[Stem, Path] = field(default_factory=dict)
    """Files with a byte for each hundredth of a second."""
    tapes: dict[str, Tape] = field(default_factory=dict)
    """Whole strips before their faders, just as an export has them, by `StripKey.sound`."""
    warnings: dict[str, list[str]] = field(default_factory=dict)
    """Of making those."""
    mastering: Mastering = field(default_factory=Mastering)
    """The last that was found, which is near enough until the next is."""
    finished_revision: int = 0
    """That of the last order for which all is made."""

    def intact(self) -> "Prepared":
        """Without what has been damaged or removed."""
        return replace(
            self,
            sources={
                sound: source
                for sound, source in self.sources.items()
                if all(tape.is_intact() for tape in source.tapes)
            },
            peaks={stem: path for stem, path in self.peaks.items() if path.exists()},
            tapes={key: tape for key, tape in self.tapes.items() if tape.is_intact()},
        )


class StripKey(NamedTuple):
    chain: str
    """Stands for its effects, and for all that they follow."""
    sound: str
    """Stands for that and for its input, and so for all that its sound before the fader depends on."""


class StripKeys:
    """They are the same in every process, and stay the same through edits that change no sound."""

    def __init__(self, arrangement: Arrangement, sources: Mapping[Sound, Source]) -> None:
        self._arrangement, remix = arrangement, arrangement.remix
        self._chains: dict[int, str] = {}
        self._clips: dict[int, str] = {}
        for number in remix.order:
            strip, lane = remix.strips[number], arrangement.lanes[number]
            stamps = []
            with suppress(OSError):  # building the chain says what is wrong
                stamps = [stamp_of(path) for path in strip.chain.files if path != strip.chain.preset]
            recording = arrangement.recordings[remix.tracks[number].stem.file] if lane.placed else None
            self._chains[number] = _digest(
                (
                    arrangement.sample_rate,
                    remix.channels,
                    recording and (recording.channels, recording.speakers),
                ),
                (strip.chain.plan.nodes, strip.chain.settings, stamps),
                (lane.song, lane.curves, lane.notes) if strip.chain.plan.nodes else None,
                [
                    None if feeder is None else self._chains[feeder]
                    for feeder in (strip.carrier, strip.side_chain)
                ],
            )
            self._clips[number] = _digest([_heard(cut, sources) for cut in lane.cuts_among(sources)])
        self._fader_curves = [_digest(lane.fader_curves) for lane in arrangement.lanes]

    def under(self, patch: Patch) -> list[StripKey]:
        remix, sounds = self._arrangement.remix, dict[int, str]()
        strips = remix.strips
        for number in remix.order:
            feeds = [
                (sounds[source], gain, patch.faders[source][:2], self._fader_curves[source])
                for source, gain in patch.feeds[number]
            ]
            feeders = [sounds[feeder] for feeder in strips[number].feeders]
            sounds[number] = _digest(
                self._chains[number], self._clips[number], feeds, feeders, self._arrangement.frames
            )
        return [StripKey(self._chains[number], sounds[number]) for number in range(len(strips))]


def _heard(cut: Cut, sources: Mapping[Sound, Source]) -> object:
    clip = cut.clip
    pieces = [([tape.path for tape in sources[piece.sound].tapes], *piece[1:]) for piece in cut.pieces]
    part = (clip.timing.from_s, clip.timing.to_s, clip.ends_in_cut)
    return clip.start_s, clip.frames, part, clip.fade_in_s, clip.fade_out_s, clip.gain_db, pieces


def _digest(*facts: object) -> str:
    return hashlib.sha256(ascii(facts).encode()).hexdigest()[:32]
