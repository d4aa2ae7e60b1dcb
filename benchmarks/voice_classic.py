"""The classic voice extractor, by the measures of its paper."""

import time

import numpy as np

from benchmarks.corpus import karaoke, karaoke_gain_db
from benchmarks.report import Report
from effects.voice.classic.contour import GivenPitch
from effects.voice.classic.evaluation import ideal_binary_mask, mask_error_percent, snr_gain_db
from effects.voice.classic.extractor import ClassicVocals
from effects.voice.classic.masker import mask_of
from effects.voice.classic.resynthesis import resynthesise
from effects.voice.classic.units import RATE_HZ

_TARGETS = {"own pitch": (2.97, 32.6), "labelled pitch": (4.54, 29.8)}


def run(report: Report) -> None:
    clips = karaoke(report.corpus)
    scores: dict[str, list[tuple[float, float, float]]] = {name: [] for name in _TARGETS}
    empty_errors_percent = []
    for clip in clips:
        mixture, ideal = clip.mixture, ideal_binary_mask(clip.voice, clip.band_at_0_db)
        empty_errors_percent.append(mask_error_percent(ideal, np.zeros_like(ideal)))
        for name, contour in zip(_TARGETS, (None, GivenPitch((clip.times_s, clip.f0_hz))), strict=True):
            mask = mask_of(mixture, contour)
            vocals = resynthesise(mixture, mask)
            paper = snr_gain_db(mixture, ideal, vocals), mask_error_percent(ideal, mask)
            scores[name].append((*paper, karaoke_gain_db(clip, vocals)))
    for name, (least_gain_db, most_error_percent) in _TARGETS.items():
        gain_db, error_percent, karaoke_db = np.mean(scores[name], axis=0)
        report.row(f"SNR gain, {name} (dB)", gain_db, 2, at_least=least_gain_db)
        report.row(f"Mask error, {name} (%)", error_percent, at_most=most_error_percent)
        report.row(f"Karaoke gain, {name} (dB)", karaoke_db, 2)
    report.row("Mask error of an empty mask, which keeps no voice at all (%)", np.mean(empty_errors_percent))

    audio, effect = np.concatenate([clip.mixture for clip in clips[:4]]), ClassicVocals()
    start_s = time.process_time()
    effect(audio, RATE_HZ)
    report.row("Times real time", len(audio) / RATE_HZ / (time.process_time() - start_s), at_least=5)
    report.row("Latency (ms)", 1000 * effect.latency_samples / RATE_HZ, 0)
