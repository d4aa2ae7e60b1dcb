"""Reads the recordings."""

from pathlib import Path
from typing import NamedTuple

import numpy as np
import soundfile

from effects.core.audio import Audio, Doubles
from tests.support.signals import si_sdr_db


def songs(corpus: Path) -> list[dict[str, Audio]]:
    """Each song's vocals, drums and other, as (channels, frames) at 44.1 kHz."""
    return [
        {
            path.stem: soundfile.read(path, dtype="float32", always_2d=True)[0].T
            for path in folder.glob("*.flac")
        }
        for folder in sorted((corpus / "songs").iterdir())
    ]


class Clip(NamedTuple):
    band: Audio
    voice: Audio
    times_s: Doubles
    f0_hz: Doubles
    """As labelled by the makers of MIR-1K; 0 is unvoiced."""
    sung: Doubles

    @property
    def band_at_0_db(self) -> Audio:
        return self.band * np.float32(self.voice.std() / self.band.std())

    @property
    def mixture(self) -> Audio:
        return self.voice + self.band_at_0_db


def karaoke(corpus: Path) -> list[Clip]:
    """At 16 kHz."""
    clips = []
    for path in sorted(corpus.glob("karaoke/*.flac")):
        band, voice = np.ascontiguousarray(soundfile.read(path, dtype="float32")[0].T)
        notes, sung = (np.loadtxt(path.with_suffix(suffix)) for suffix in (".pv", ".vocal"))
        f0_hz = np.where(notes > 0, 440 * 2 ** ((notes - 69) / 12), 0)
        clips.append(Clip(band, voice, 0.02 * (np.arange(len(notes)) + 1), f0_hz, sung))
    return clips


def pitch_scores(clip: Clip, times_s: Doubles, f0_hz: Doubles) -> tuple[float, float]:
    """Accuracy and false alarms in percent, from the frame nearest to each label."""
    nearest = np.interp(clip.times_s, times_s, np.arange(len(times_s))).round().astype(int)
    found, voiced = f0_hz[nearest], clip.f0_hz > 0
    cents = 1200 * np.log2(np.maximum(found[voiced], 1) / clip.f0_hz[voiced])
    return 100 * float(np.mean(np.abs(cents) <= 50)), 100 * float(np.mean(found[~voiced] > 0))


def karaoke_gain_db(clip: Clip, vocals: Audio) -> float:
    return float(si_sdr_db(clip.voice, vocals) - si_sdr_db(clip.voice, clip.mixture))
