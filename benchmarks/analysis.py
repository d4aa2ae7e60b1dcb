"""Beats, bars, key and chords beside librosa; what is refused; and the whole command's time and memory."""

import os
import shutil
import tempfile
from collections import defaultdict
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import NamedTuple

import librosa
import mir_eval
import numpy as np
import soundfile
import soxr

from benchmarks.corpus import songs
from benchmarks.measure import Cost, command_cost, python_cost, write_repeated
from benchmarks.report import Report
from effects import analyse
from effects.analysis.analyse import METHODS
from effects.analysis.crema import CREMA, TAGS
from effects.cache import cache_folder
from effects.core.audio import Audio, Doubles
from effects.music.notes import PITCH_CLASS_NAMES
from effects.music.song_map import NO_CHORD
from tests.support.band import RATE, free_time

_TARGETS = {
    "templates": {"Beats": 0.87, "Bars": 0.62, "Key": 0.63, "`chords/`": 0.80, "Chords of `rhythm/`": 0.66},
    # crema helped to label the chords of rhythm/, so it is not measured on those.
    "crema": {"Beats": 0.87, "Bars": 0.68, "Key": 0.67, "`chords/`": 0.88},
}
_TIME_TARGETS = {"templates": 1, "crema": 2}
_HARTE = {tag.suffix: tag.label.partition(":")[2] for tag in TAGS if tag.root is not None}
_KRUMHANSL = {
    "major": (6.35, 2.23, 3.48, 2.33, 4.38, 4.09, 2.52, 5.19, 2.39, 3.66, 2.29, 2.88),
    "minor": (6.33, 2.68, 3.52, 5.38, 2.60, 3.53, 2.54, 4.75, 3.98, 2.69, 3.34, 3.17),
}
_LIBROSA_SCRIPT = """
import sys, librosa
audio, rate = librosa.load(sys.argv[1])
librosa.beat.beat_track(y=audio, sr=rate)
librosa.feature.chroma_stft(y=audio, sr=rate)
"""


class Found(NamedTuple):
    beats_s: Doubles
    downbeats_s: Doubles | None
    key: str | None
    chords: list[tuple[float, float, str]]
    """With Harte's labels."""


def run(report: Report) -> None:
    peer = _scores(report.corpus, _by_librosa)
    for method in METHODS:
        scores = _scores(report.corpus, partial(_by_us, method))
        for measure, target in _TARGETS[method].items():
            tuned, untuned = scores[measure]
            theirs = f"librosa {np.mean(np.concatenate(peer[measure])):.3f}" if measure in peer else ""
            report.row(f"`{method}`: {measure}", np.mean(tuned + untuned), 3, at_least=target, peer=theirs)
            report.row("The half that was tuned on", np.mean(tuned), 3)
            report.row("The other half", np.mean(untuned), 3)
    _refusals(report)
    _costs(report)


def _scores(corpus: Path, find: Callable[[Audio, int], Found]) -> dict[str, tuple[list[float], list[float]]]:
    """For each measure, the scores of the first, third and so on clips by name, and those of the others."""
    scores: dict[str, tuple[list[float], list[float]]] = defaultdict(lambda: ([], []))
    for folder, measure in (("rhythm", "Chords of `rhythm/`"), ("chords", "`chords/`")):
        for index, path in enumerate(sorted((corpus / folder).glob("*.ogg"))):
            found, half = find(*soundfile.read(path, dtype="float32")), index % 2
            scores[measure][half].append(_chord_score(path.with_suffix(".lab"), found.chords))
            if path.with_suffix(".beats").exists():
                times_s, places = np.loadtxt(path.with_suffix(".beats")).T
                scores["Beats"][half].append(_f_measure(times_s, found.beats_s))
                if found.downbeats_s is not None:
                    scores["Bars"][half].append(_f_measure(times_s[places == 1], found.downbeats_s))
            if path.with_suffix(".key").exists():
                key = path.with_suffix(".key").read_text().strip()
                scores["Key"][half].append(mir_eval.key.weighted_score(key, found.key) if found.key else 0.0)
    return scores


def _f_measure(labelled_s: Doubles, found_s: Doubles) -> float:
    labelled_s, found_s = mir_eval.beat.trim_beats(labelled_s), mir_eval.beat.trim_beats(found_s)
    return mir_eval.beat.f_measure(labelled_s, found_s) if len(found_s) else 0.0


def _chord_score(path: Path, chords: list[tuple[float, float, str]]) -> float:
    labelled_spans, labelled = mir_eval.io.load_labeled_intervals(str(path))
    spans, labels = np.array([chord[:2] for chord in chords]), [chord[2] for chord in chords]
    spans, labels = mir_eval.util.adjust_intervals(
        spans, labels, labelled_spans.min(), labelled_spans.max(), "N", "N"
    )
    spans, labelled, labels = mir_eval.util.merge_labeled_intervals(labelled_spans, labelled, spans, labels)
    return mir_eval.chord.weighted_accuracy(mir_eval.chord.majmin(labelled, labels), np.diff(spans)[:, 0])


def _by_us(method: str, audio: Audio, rate: int) -> Found:
    song = analyse(audio, rate, method=method)
    chords = [(start_s, end_s, _in_harte(symbol)) for start_s, end_s, symbol in song.chords]
    return Found(song.beats_s, song.downbeats_s, str(song.key) if song.key else None, chords)


def _in_harte(symbol: str) -> str:
    if symbol == NO_CHORD:
        return "N"
    letters = 2 if symbol[1:2] in ("#", "b") else 1
    return f"{symbol[:letters]}:{_HARTE[symbol[letters:]]}"


def _by_librosa(audio: Audio, rate: int) -> Found:
    """With Krumhansl's profiles, and plain triads decoded by Viterbi."""
    beats_s = librosa.beat.beat_track(y=audio, sr=rate, units="time")[1]
    chroma = librosa.feature.chroma_cqt(y=audio, sr=rate)
    keys = {
        f"{name} {mode}": np.corrcoef(chroma.mean(axis=1), np.roll(profile, tonic))[0, 1]
        for mode, profile in _KRUMHANSL.items()
        for tonic, name in enumerate(PITCH_CLASS_NAMES)
    }
    labels = [f"{name}:{quality}" for quality in ("maj", "min") for name in PITCH_CLASS_NAMES]
    triads = np.array([np.roll(bitmap, root) for root, bitmap, _ in map(mir_eval.chord.encode, labels)])
    likelihoods = np.exp(2 * triads @ librosa.util.normalize(chroma, norm=2))
    transitions = librosa.sequence.transition_loop(len(labels), 0.99)
    path = librosa.sequence.viterbi_discriminative(likelihoods / likelihoods.sum(axis=0), transitions)
    edges_s = librosa.frames_to_time(np.arange(len(path) + 1), sr=rate)
    chords = [(edges_s[frame], edges_s[frame + 1], labels[state]) for frame, state in enumerate(path)]
    return Found(beats_s, None, max(keys, key=keys.__getitem__), chords)


def _refusals(report: Report) -> None:
    corpus = report.corpus
    sentences = [soundfile.read(path, dtype="float32")[0] for path in sorted(corpus.glob("speech/*.flac"))]
    talks = [np.concatenate(sentences[first : first + 5]) for first in range(0, len(sentences), 5)]
    noises = [corpus / "solo/rain.wav", corpus / "solo/applause.wav", corpus / "noise/dishes.flac"]
    maps = [analyse(speech, 48_000) for speech in (*sentences, *talks, np.concatenate(sentences))]
    maps += [analyse(*soundfile.read(path, dtype="float32")) for path in noises]
    invented = sum(1 for song in maps if song.bpm or song.key or len(song.chords) > 1)
    report.row(f"Of {len(maps)} of speech and noise, given a beat, a key or chords", invented, 0, at_most=0)
    maps = [analyse(free_time("C F Am G Dm", 30, seed)[0], RATE) for seed in range(100, 140)]
    report.row(f"Of {len(maps)} in free time, given a beat", sum(1 for song in maps if song.bpm), 0)
    clips = sorted([*corpus.glob("rhythm/*.ogg"), *corpus.glob("chords/*.ogg")])
    maps = [analyse(*soundfile.read(path, dtype="float32")) for path in clips]
    maps += [analyse(sum(stems.values()), 44_100) for stems in songs(corpus)]
    report.row(f"Of {len(maps)} songs, given no beat", sum(1 for song in maps if not song.bpm), 0)
    report.row("Given no key", sum(1 for song in maps if not song.key), 0)


def _costs(report: Report) -> None:
    mono, rate = soundfile.read(report.corpus / "solo/whole-song.ogg", dtype="float32")
    stereo = np.tile(soxr.resample(mono, rate, 44_100), (2, 1))
    with tempfile.TemporaryDirectory() as name:
        song, cache = Path(name, "song.wav"), Path(name, "cache")
        model = cache / CREMA.path.relative_to(cache_folder())
        model.parent.mkdir(parents=True)
        shutil.copy(CREMA.path, model)

        def ours(method: str) -> Cost:
            shutil.rmtree(cache / "songs", ignore_errors=True)
            environment = os.environ | {"VOCALBOARD_CACHE": str(cache)}
            return command_cost("analyse", song, "--method", method, environment=environment)

        write_repeated(song, stereo, 44_100, 240)
        # In turns, as the machine's speed wanders. The first turn compiles, and is left out.
        turns = [
            {"librosa": python_cost("-c", _LIBROSA_SCRIPT, song)}
            | {method: ours(method) for method in METHODS}
            for _ in range(report.runs + 1)
        ][1:]
        for method in METHODS:
            ratios = [turn[method].processor_s / turn["librosa"].processor_s for turn in turns]
            own_s, peer_s = (
                np.median([turn[who].processor_s for turn in turns]) for who in (method, "librosa")
            )
            measure = f"`{method}`: the command's time for four minutes, over librosa's"
            report.row(
                measure,
                ratios,
                2,
                at_most=_TIME_TARGETS[method],
                peer=f"{own_s:.1f} s against {peer_s:.1f} s",
            )
        write_repeated(song, stereo, 44_100, 3600)
        for method in METHODS:
            report.row(f"`{method}`: memory for an hour, MB", ours(method).peak_mb, 0, at_most=500)
