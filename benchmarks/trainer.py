"""The trainer, with a simulated learner in real voices."""

from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np

from benchmarks.report import Report
from effects.music.notes import note_name
from effects.trainer.correction import corrector_for, target_keys
from effects.trainer.report import Report as TakeReport
from effects.trainer.settings import IN_TUNE, MISSED, WRONG_NOTE
from effects.trainer.targets import Melody, exercise
from tests.support.learner import (
    LIVE_LEAD_S,
    RATE,
    Faults,
    Learner,
    judged,
    labelled_song,
    note_heard,
    sing_live,
    sung_late,
)

SINGERS = ("ariel", "bobon", "davidson", "geniusturtle", "jmzen", "stool", "tammy", "yifen")
"""Those that were set aside. The trainer was developed on the other five."""
_EXERCISES = ("five-notes", "minor-scale", "major-arpeggio", "blues-scale")
_BPM, _LEAD_S = 80, 0.5
_LOWEST_NOTE = 40
_UNSURE = Faults(scatter_cents=12, scoop_cents=150)
"""What every learner does, besides the fault that is measured."""


def run(report: Report) -> None:
    _steady_pitch(report)
    _one_target(report)
    _steady_lag(report)
    _early_end(report)


def _lessons(corpus: Path, bpm: float | None) -> Iterator[tuple[int, Learner, Melody, float]]:
    """A seed, a singer, an exercise, and the gap between its notes: each singer is legato in half of them."""
    for number, singer in enumerate(SINGERS):
        learner = Learner(corpus, singer)
        for place, name in enumerate(_EXERCISES):
            gap_s = 0.12 if (number + place) % 2 else 0.0
            yield (
                len(_EXERCISES) * number + place,
                learner,
                exercise(name, note_name(learner.key), bpm),
                gap_s,
            )


def _mean_and_worst(report: Report, measure: str, values: Sequence[float], mean: float, worst: float) -> None:
    report.row(f"{measure}, mean of {len(values)}", float(np.mean(values)), at_most=mean)
    report.row("The same, worst", max(values), at_most=worst)


def _share(report: Report, measure: str, are_so: Sequence[bool], **target: float) -> None:
    report.row(f"{measure}, % of {len(are_so)}", 100 * float(np.mean(are_so)), 1, **target)  # type: ignore[arg-type]


def _says(found: TakeReport, words: str) -> bool:
    return words in " ".join(found.advice)


def _steady_pitch(report: Report) -> None:
    ended, told, lean_errors, called_wrong, praised, caught = [], [], [], [], [], []
    for seed, learner, melody, gap_s in _lessons(report.corpus, None):
        for cents in (-60, 60, -1260):
            if learner.key + cents / 100 < _LOWEST_NOTE:
                continue
            audio = learner.sing(melody, _UNSURE._replace(cents=cents), gap_s, _LEAD_S, seed)
            take = sing_live(audio, melody, fold_octaves=True)
            lean_cents, notes = (cents + 600) % 1200 - 600, take.report.notes
            ended.append(take.has_ended)
            told.append(_says(take.report, f"lean {'sharp' if lean_cents > 0 else 'flat'}"))
            lean_errors.append(abs(np.median([note.cents or 0 for note in notes]) - lean_cents))
            called_wrong += [note.verdict in (WRONG_NOTE, MISSED) for note in notes]
            praised += [note.verdict == IN_TUNE for note in notes]
        place = 1 + seed % (len(melody.targets) - 1)
        faults = _UNSURE._replace(cents=-60, wrong=((place, (-1, 2, -3, 4)[seed // 4 % 4]),))
        notes = sing_live(learner.sing(melody, faults, gap_s, _LEAD_S, seed), melody).report.notes
        caught.append(any(note.verdict in (WRONG_NOTE, MISSED) for note in notes))
    _share(report, "60 cents off, in free tempo: lessons that reach their end", ended, at_least=98)
    _share(report, "Told which way they lean", told, at_least=100)
    _mean_and_worst(report, "Error of that lean, cents", lean_errors, 6, 15)
    _share(report, "Their notes called wrong or missed", called_wrong, at_most=1)
    _share(report, "Their notes called in tune", praised, at_most=1)
    _share(report, "With one wrong note besides: takes in which it is marked", caught, at_least=95)


def _one_target(report: Report) -> None:
    needle_errors, corrected_errors = [], []
    for seed, learner, named, gap_s in _lessons(report.corpus, _BPM):
        between = np.random.default_rng(seed).uniform(-0.45, 0.45, len(named.targets))
        recorded = Melody(
            [note._replace(note=note.note + off) for note, off in zip(named.targets, between, strict=True)]
        )
        live = sing_live(learner.sing(named, Faults(), gap_s, LIVE_LEAD_S, seed), recorded)
        for note in live.report.notes:
            shown = [
                reading["needle_cents"]
                for reading in live.needle
                if reading["verdict"] and note.start_s + 0.25 < reading["time_s"] < note.end_s - 0.1
            ]
            needle_errors.append(abs(np.median(shown) - note.cents))

        octaves = -1 if learner.key - 12 > _LOWEST_NOTE else 1
        faults = _UNSURE._replace(cents=1200 * octaves - 40, wrong=((2, 2), (4, -3)))
        take = learner.sing(recorded, faults, gap_s, 0.0, seed)
        keys = target_keys(judged(take, recorded, fold_octaves=True))
        corrected = corrector_for(440)(take, RATE, midi=keys)
        for note, start_s, end_s in recorded.targets:
            heard = note_heard(corrected, start_s + 0.25, end_s - 0.15)
            corrected_errors.append(100 * abs(heard - note - 12 * octaves))
    _mean_and_worst(report, "Targets between the keys: needle against report, cents", needle_errors, 5, 25)
    measure = "Another octave, with wrong notes: corrected take against the target there, cents"
    _mean_and_worst(report, measure, corrected_errors, 5, 25)


def _steady_lag(report: Report) -> None:
    changes, told, told_wrongly = [], [], []
    for path in (
        path for singer in SINGERS for path in sorted(report.corpus.glob(f"karaoke/{singer}_*.flac"))
    ):
        voice, melody = labelled_song(path)
        on_time = judged(sung_late(voice, 0.0, _LEAD_S), melody, _LEAD_S)
        told_wrongly.append(_says(on_time, "Your timing"))
        for late_s in (0.12, -0.12, 0.3):
            found = judged(sung_late(voice, late_s, _LEAD_S), melody, _LEAD_S)
            changes.append(abs(found.score - on_time.score))
            told.append(_says(found, "ms late" if late_s > 0 else "ms early"))
    _mean_and_worst(report, "Songs 120 ms late or early, or 300 late: change of score", changes, 1, 3)
    _share(report, "Told that they are late, or early", told, at_least=95)

    lag_errors = []
    for seed, learner, melody, gap_s in _lessons(report.corpus, _BPM):
        for late_s in (0.0, 0.2):
            take = learner.sing(melody, _UNSURE._replace(late_s=late_s, cents=-60), gap_s, _LEAD_S, seed)
            found = judged(take, melody, _LEAD_S)
            lag_errors.append(1000 * abs(found.notes[0].start_s - _LEAD_S - late_s))
            if not late_s:
                told_wrongly.append(_says(found, "Your timing"))
    _mean_and_worst(report, "Exercises, flat and with scoops: error of the lag, ms", lag_errors, 30, 70)
    _share(report, "Songs and exercises on time, but told otherwise", told_wrongly, at_most=2)


def _early_end(report: Report) -> None:
    blamed, miscounted = [], []
    for bpm in (None, _BPM):
        for seed, learner, melody, gap_s in _lessons(report.corpus, bpm):
            reached = 1 + seed % (len(melody.targets) - 1)
            faults = _UNSURE._replace(
                late_s=0.12, stops_s=melody.targets[reached].start_s + 0.12 + 0.04 * (seed % 5)
            )
            take = learner.sing(melody, faults, gap_s, LIVE_LEAD_S, seed)
            for found in (sing_live(take, melody).report, judged(take[round(1.5 * RATE) :], melody)):
                blamed.append(sum(note.verdict in (WRONG_NOTE, MISSED) for note in found.notes))
                miscounted.append(abs(len(found.notes) - reached))
    _mean_and_worst(report, "Stopped as a note begins: notes called wrong or missed", blamed, 0.1, 1)
    _mean_and_worst(report, "Notes judged, against those reached", miscounted, 0.1, 1)
