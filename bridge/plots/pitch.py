"""A pitch contour over its spectrogram, and a take over its targets."""

from pathlib import Path

import numpy as np
from matplotlib.collections import PolyCollection
from matplotlib.patches import Patch

from bridge.files.atomic import Placement
from bridge.plots.canvas import brightness, drawing, spectrogram_of
from effects.music.notes import note_name
from effects.pitch.tracker import PitchTrack
from effects.trainer.contour import Contour
from effects.trainer.report import Report
from effects.trainer.settings import FLAT, IN_TUNE, MISSED, SHARP, WRONG_NOTE
from effects.trainer.verdicts import NoteReport

_VERDICTS = {IN_TUNE: "#2fb37a", SHARP: "#e69f00", FLAT: "#3f8fe0", WRONG_NOTE: "#d6455d", MISSED: "#666666"}
_BLACK_KEYS = (1, 3, 6, 8, 10)
_MAX_LABELLED_NOTES = 48


def plot_pitch(
    source: Path, track: PitchTrack, path: Path, audio_track: int | None = None, *, overwrite: bool
) -> Placement:
    spectrogram = spectrogram_of(source, 55, 4000, audio_track)
    with drawing(path, overwrite=overwrite) as (figure, output):
        axes = figure.subplots()
        spectrogram.show(axes, brightness(spectrogram.power, 70), cmap="gray", vmin=0, vmax=1.3)
        axes.plot(track.times, np.log2(np.where(track.f0_hz > 0, track.f0_hz, np.nan)), color="#ff5a36", lw=2)
        axes.set_title(source.name, loc="left")
    return output


def plot_take(
    contour: Contour, report: Report, tolerance_cents: float, title: str, path: Path, *, overwrite: bool
) -> Placement:
    targets = [each.target_note for each in report.notes]
    heights = [*targets, *(np.percentile(contour.notes, (1, 99)) if len(contour.notes) else ())] or [60]
    low, high = int(min(heights)) - 2, int(max(heights)) + 3
    with drawing(path, overwrite=overwrite) as (figure, output):
        axes = figure.subplots()
        for key in range(low, high + 1):
            axes.axhspan(
                key - 0.5, key + 0.5, color="#0d0f13" if key % 12 in _BLACK_KEYS else "#1b1f27", lw=0
            )
        for reach, alpha in ((0.5, 0.3), (tolerance_cents / 100, 0.7)):
            axes.add_collection(_boxes(report.notes, reach, alpha))
        for note in report.notes:
            if len(report.notes) <= _MAX_LABELLED_NOTES:
                label = note.remark or (MISSED if note.cents is None else f"{round(note.cents):+}")
                axes.text(
                    note.start_s + _length_s(note) / 2,
                    note.target_note + 0.6,
                    label,
                    ha="center",
                    va="bottom",
                    size=9,
                )
        breaks = np.flatnonzero(np.diff(contour.times_s) > 1.5 * contour.hop_s) + 1
        axes.plot(
            np.insert(contour.times_s, breaks, np.nan), np.insert(contour.notes, breaks, np.nan), "w", lw=1.4
        )
        keys = range(low, high + 1, 1 + (high - low) // 40)
        axes.set_yticks(keys, [note_name(key) for key in keys], size=9)
        axes.set(xlabel="Time (s)", ylim=(low - 0.5, high + 0.5), xmargin=0.02)
        axes.set_title(f"{title}: score {report.score}{report.extent}", loc="left")
        patches = [Patch(color=colour, label=verdict) for verdict, colour in _VERDICTS.items()]
        figure.legend(handles=patches, loc="outside upper right", ncols=len(patches), frameon=False)
    return output


def _boxes(notes: list[NoteReport], reach_semitones: float, alpha: float) -> PolyCollection:
    """One collection, as a patch for each note takes 10 kB."""
    corners = [
        [
            (note.start_s + along * _length_s(note), note.target_note + up * reach_semitones)
            for along, up in ((0, -1), (1, -1), (1, 1), (0, 1))
        ]
        for note in notes
    ]
    return PolyCollection(corners, color=[_VERDICTS[note.verdict] for note in notes], alpha=alpha, lw=0)


def _length_s(note: NoteReport) -> float:
    return max(0.05, note.end_s - note.start_s)
