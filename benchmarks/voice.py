"""The default voice extractor."""

import numpy as np

from benchmarks.corpus import Clip, karaoke, karaoke_gain_db, pitch_scores, songs
from benchmarks.measure import best_seconds
from benchmarks.report import Report
from effects import VoiceExtractor, split_voice, track_pitch
from effects.core.audio import Audio
from tests.support.signals import db, rms, sdr_db

RATE, SONG_RATE = 16000, 44100
_BREATH_FRAMES = 5


def run(report: Report) -> None:
    clips, stems = karaoke(report.corpus), songs(report.corpus)
    vocals = [split_voice(clip.mixture, RATE).vocals for clip in clips]
    pairs = list(zip(clips, vocals, strict=True))
    gains_db = sorted(karaoke_gain_db(*pair) for pair in pairs)
    report.row("Karaoke gain, dB", np.mean(gains_db), 2, at_least=5)
    worse_half = gains_db[: len(gains_db) // 2]
    report.row(f"The same on the {len(worse_half)} clips that gain least, dB", np.mean(worse_half), 2)
    scores = [sdr_db(song["vocals"], split_voice(sum(song.values()), SONG_RATE).vocals) for song in stems]
    report.row("Songs SDR, dB", np.mean(scores), 2, at_least=3.5)
    melodies = [pitch_scores(clip, *track_pitch(clip.mixture, RATE, method="melody")[:2]) for clip in clips]
    accuracy, alarms = np.mean(melodies, axis=0)
    report.row(f"Melody accuracy, % (false alarms {alarms:.1f})", accuracy, at_least=75)
    gaps = [level for pair in pairs if (level := _unsung_db(*pair)) is not None]
    report.row("Vocals against the mix between phrases, dB", np.mean(gaps), at_most=-10)
    bands = [db(max(0.03, rms(split_voice(clip.band, RATE).vocals) / rms(clip.band))) for clip in clips]
    report.row("Vocals against the band alone, dB", np.mean(bands), at_most=-10)

    mix = np.concatenate([sum(song.values()) for song in stems if len(song["drums"]) == 2], axis=1)
    effect = VoiceExtractor()
    seconds = best_seconds(lambda: effect(mix, SONG_RATE))
    report.row("Times real time, stereo", mix.shape[1] / SONG_RATE / seconds, 0, at_least=20)
    report.row("Latency, ms", 1000 * effect.latency_samples / SONG_RATE, 0, at_most=300)


def _unsung_db(clip: Clip, vocals: Audio) -> float | None:
    """Over the frames more than 0.1 s from any labelled singing. No clip counts for more than -30 dB."""
    near = np.convolve(clip.sung, np.ones(2 * _BREATH_FRAMES + 1), "same") > 0
    unsung = np.interp(np.arange(len(vocals)) / RATE, clip.times_s, near) == 0
    return db(max(0.03, rms(vocals[unsung]) / rms(clip.mixture[unsung]))) if unsung.sum() > RATE / 5 else None
