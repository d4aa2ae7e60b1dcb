"""The harmonizer and the pitch corrector beside Praat's overlap-add, which works offline; and `clarity`."""

import numpy as np
import parselmouth
import soundfile
import soxr
from parselmouth.praat import call
from pystoi import stoi

from benchmarks.corpus import karaoke
from benchmarks.measure import best_seconds
from benchmarks.report import Report
from effects import Harmonizer, PitchCorrector, Vocoder
from effects.core.audio import Audio, Doubles
from tests.support.signals import RATE, held, hz, spectrum

_KEYS_AWAY = (4, -5)


def run(report: Report) -> None:
    voices = [soxr.resample(clip.voice, 16000, RATE) for clip in karaoke(report.corpus)]
    quality(report, voices)
    clarity(report)
    _speed(report, np.concatenate(voices[:8]))


def _notes(audio: Audio) -> Doubles:
    """NaN where Praat finds no pitch."""
    f0_hz = parselmouth.Sound(audio.astype(float), RATE).to_pitch(0.01).selected_array["frequency"]
    return 69 + 12 * np.log2(np.where(f0_hz > 0, f0_hz, np.nan) / 440)


def _hnr_db(audio: Audio) -> float:
    return call(
        parselmouth.Sound(soxr.resample(audio, RATE, 16000).astype(float), 16000).to_harmonicity(),
        "Get mean",
        0,
        0,
    )


def _praat(voice: Audio, key: int) -> Audio:
    manipulation = call(parselmouth.Sound(voice.astype(float), RATE), "To Manipulation", 0.01, 75, 600)
    tier = call("Create PitchTier", "key", 0, len(voice) / RATE)
    call(tier, "Add point", 0, hz(key))
    call([manipulation, tier], "Replace pitch tier")
    return call(manipulation, "Get resynthesis (overlap-add)").values[0]


def quality(report: Report, voices: list[Audio], *, with_peer: bool = True) -> None:
    rows, corrected = [], []
    for voice in voices:
        sung, hnr_db = _notes(voice), _hnr_db(voice)
        is_voiced = np.isfinite(sung)
        for key in round(np.nanmedian(sung)) + np.array(_KEYS_AWAY):
            results = [
                Harmonizer(mix=1)(voice, RATE, midi=held(key)),
                *([_praat(voice, key)] if with_peer else []),
            ]
            rows.append(
                [
                    (
                        100 * np.mean(np.abs(_notes(each) - key)[is_voiced] <= 0.25),
                        stoi(voice, each, RATE),
                        _hnr_db(each) - hnr_db,
                    )
                    for each in results
                ]
            )
        tuned = _notes(PitchCorrector(0)(voice, RATE))
        corrected.append(
            [100 * np.mean(np.abs(each - np.round(each))[is_voiced] <= 0.15) for each in (tuned, sung)]
        )
    ours, theirs = np.mean(rows, axis=0)[[0, -1]]
    report.row("Harmonizer: in tune, %", ours[0], at_least=96, peer=f"Praat {theirs[0]:.1f}")
    report.row("Harmonizer: STOI", ours[1], 3, at_least=0.8, peer=f"Praat {theirs[1]:.3f}")
    report.row(
        "Harmonizer: HNR from the singer's, dB", abs(ours[2]), at_most=2, peer=f"Praat {theirs[2]:+.1f}"
    )
    after, before = np.mean(corrected, axis=0)
    report.row("PitchCorrector at 0 ms: corrected, %", after, at_least=75, peer=f"as sung {before:.1f}")


def clarity(report: Report) -> None:
    clips = [soundfile.read(path, dtype="float32")[0] for path in sorted(report.corpus.glob("speech/*.flac"))]
    for name, notes, least in (("C4 E4 G4", (60, 64, 67), 0.86), ("C5 E5 G5", (72, 76, 79), 0.77)):
        scores = []
        for amount in (1, 0):
            results = [Vocoder(clarity=amount)(clip, RATE, midi=held(*notes)) for clip in clips]
            frequencies, power = spectrum(np.concatenate(results[:4]))
            away_hz = np.min(
                [np.abs((frequencies + hz(each) / 2) % hz(each) - hz(each) / 2) for each in notes], axis=0
            )
            on_chord = power[away_hz < 20].sum() / power.sum()
            scores.append((np.mean([*map(stoi, clips, results, [RATE] * len(clips))]), 100 * on_chord))
        report.row(
            f"STOI at clarity 1 on {name}", scores[0][0], 3, at_least=least, peer=f"at 0, {scores[1][0]:.3f}"
        )
        report.row("Its power on the chord's partials, %", scores[0][1], peer=f"at 0, {scores[1][1]:.1f}")


def _speed(report: Report, voice: Audio) -> None:
    seconds, peer_s = len(voice) / RATE, best_seconds(lambda: _praat(voice, 60))
    for effect, midi in ((Harmonizer(), held(52, 55, 60, 64)), (PitchCorrector(0), ())):
        name, ours_s = (
            type(effect).__name__,
            best_seconds(lambda effect=effect, midi=midi: effect(voice, RATE, midi=midi)),
        )
        peer = f"Praat, one voice, {seconds / peer_s:.0f}"
        report.row(f"{name}: times real time", seconds / ours_s, 0, at_least=100, peer=peer)
        report.row(f"{name}: latency, ms", 1000 * effect.latency_samples / RATE, at_most=25)
