"""The neural voice extractor: its default setting, and the one it uses live."""

import time

import numpy as np

from benchmarks.corpus import karaoke, karaoke_gain_db, songs
from benchmarks.report import Report
from effects import Effect
from effects.core.audio import Audio, fit_channels
from effects.core.block import StreamSpec
from effects.separation.cores import on_cores
from effects.separation.runner import ChunkRunner
from effects.separation.spleeter import SPLEETER
from effects.voice.neural.extractor import QuickVocals
from tests.support.signals import sdr_db

_KARAOKE_GAIN_DB = 9.3
_SONGS_SDR_DB = 8.9
_LIVE_LOSS_DB = 1.5
_SONG_S = 180


def run(report: Report) -> None:
    clips = karaoke(report.corpus)
    mixes = [(song["vocals"], sum(song.values())) for song in songs(report.corpus)]

    def quality(effect: Effect) -> tuple[float, float]:
        gains = [karaoke_gain_db(clip, effect(clip.mixture, 16000)) for clip in clips]
        return np.mean(gains), np.mean([sdr_db(vocals, effect(mix, 44100)) for vocals, mix in mixes])

    gain_db, songs_db = quality(ChunkRunner(SPLEETER, ["vocals"]))
    report.row("Karaoke gain, dB", gain_db, 2, at_least=_KARAOKE_GAIN_DB, peer="plain Spleeter 9.1")
    report.row("Songs SDR, dB", songs_db, 2, at_least=_SONGS_SDR_DB, peer="plain Spleeter 8.7")
    live_gain_db, live_songs_db = quality(QuickVocals())
    report.row("Karaoke gain, live setting, dB", live_gain_db, 2, at_least=gain_db - _LIVE_LOSS_DB)
    report.row("Songs SDR, live setting, dB", live_songs_db, 2, at_least=songs_db - _LIVE_LOSS_DB)

    medley = np.concatenate([fit_channels(mix, 2) for _, mix in mixes], axis=1)
    song = medley[:, np.arange(_SONG_S * 44100) % medley.shape[1]]
    speed = _times_real_time(ChunkRunner(SPLEETER, ["vocals"]), song)
    report.row("Times real time, stereo 44.1 kHz", speed, at_least=15, peer="plain Spleeter in numpy 12")
    speed = _times_real_time(QuickVocals(), song[:, : 30 * 44100])
    report.row("Times real time, live setting", speed)

    effect = QuickVocals()
    effect.start(StreamSpec(48000, 2, 256, live=True))
    report.row("Live latency at 48 kHz, ms", effect.latency_samples / 48, 0, at_most=1000)


def _times_real_time(effect: Effect, audio: Audio) -> float:
    """By the processor time of all threads, which other programs disturb less than the clock's."""
    start_s = time.process_time()
    with on_cores(1):
        effect(audio, 44100)
    return audio.shape[1] / 44100 / (time.process_time() - start_s)
