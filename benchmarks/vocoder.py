"""The vocoder beside Calf's, which needs ffmpeg and calf-plugins."""

import tempfile
from collections.abc import Sequence
from functools import partial
from pathlib import Path

import numpy as np
import soundfile
from pystoi import stoi
from scipy.signal import sawtooth

from benchmarks import vocoder_balance
from benchmarks.measure import best_seconds, command_peak_mb, ffmpeg_filter, write_repeated
from benchmarks.report import Report
from effects import Vocoder
from effects.core.audio import Audio
from effects.core.clock import chord_messages
from effects.music.given import song_of
from effects.vocoder.pulses import PULSES
from tests.support.signals import RATE, cents_off, held, hz, off_harmonic_db, part, vowel

NOTES = (48, 52, 55)
CALF = r"lv2=p=http\\://calf.sourceforge.net/plugins/Vocoder:c=bands=4"


def calf(speech: Audio, notes: Sequence[int] = NOTES) -> tuple[Audio, float]:
    """32 bands on a saw chord."""
    time = np.arange(len(speech)) / RATE
    carrier = 0.2 * sum(sawtooth(2 * np.pi * hz(note) * time) for note in notes)
    output, seconds = ffmpeg_filter(np.stack((carrier, carrier, speech, speech)), RATE, CALF)
    return output[0], seconds


def run(report: Report) -> None:
    clips = [soundfile.read(path, dtype="float32")[0] for path in sorted(report.corpus.glob("speech/*.flac"))]
    theirs = np.mean([stoi(clip, calf(clip)[0], RATE) for clip in clips])
    for pulse in PULSES:
        ours = np.mean(
            [stoi(clip, Vocoder(pulse=pulse)(clip, RATE, midi=held(*NOTES)), RATE) for clip in clips]
        )
        if pulse == Vocoder.pulse.default:
            report.row("STOI, default settings", ours, 3, at_least=0.85, peer=f"Calf {theirs:.3f}")
        else:
            report.row(f"STOI, {pulse} pulse", ours, 3)
    vocoder_balance.run(report, clips, lambda voice, notes: calf(voice, notes)[0])

    def steady(note: int, f0_hz: float = 120, **settings: object) -> Audio:
        return part(Vocoder(**settings)(vowel(3, f0_hz=f0_hz), RATE, midi=held(note)), 1, 2.8)

    tuning = max(abs(cents_off(steady(note), hz(note))) for note in range(36, 97, 5))
    report.row("Worst tuning from C2 to C7, cents", tuning, 3, at_most=2)
    spurs = [
        off_harmonic_db(steady(84, f0_hz, pulse=each), hz(84)) for each in PULSES for f0_hz in (90, 120, 220)
    ]
    report.row("Aliasing and buzz at C6, worst pulse, dB", max(spurs), at_most=-60)
    vocoder, speech = Vocoder(), np.concatenate(clips)
    vocoder(clips[0], RATE)
    report.row("Latency, ms", 1000 * vocoder.latency_samples / RATE, at_most=10)

    speech = speech[: 20 * RATE]
    times_s = []
    for _ in range(5):  # in turns, as the machine's speed wanders
        layouts = (speech, np.stack((speech, 0.7 * speech)))
        ours_s = [best_seconds(partial(vocoder, each, RATE, midi=held(*NOTES))) for each in layouts]
        times_s.append([*ours_s, calf(speech)[1]])
    mono, stereo, theirs = len(speech) / RATE / np.array(times_s).T
    report.row("Times real time, mono", list(mono), 0, at_least=100)
    report.row("Times real time, stereo", list(stereo), 0, at_least=100, peer=f"Calf {np.median(theirs):.0f}")
    report.row("Speed in stereo over Calf's", list(stereo / theirs), at_least=20)
    _memory(report, speech)
    if report.plots:
        _plot(report, clips[0])


def _memory(report: Report, speech: Audio) -> None:
    peaks_mb = []
    with tempfile.TemporaryDirectory() as folder:
        source, output = Path(folder, "in.wav"), Path(folder, "out.wav")
        for seconds in (1, 360, 3600):  # the first run fills the cache of compiled code
            write_repeated(source, speech[np.newaxis], RATE, seconds)
            options = ("-p", "robot-choir", "--chords", "C Am F G", "--overwrite")
            peaks_mb.append(command_peak_mb("render", source, "-o", output, *options))
    report.row("Memory to render six minutes, MB", peaks_mb[1], 0)
    report.row("Memory to render an hour, MB", peaks_mb[2], 0, at_most=min(400, 1.05 * peaks_mb[1]))


def _plot(report: Report, speech: Audio) -> None:
    from itertools import islice

    from matplotlib.figure import Figure

    changes = list(islice(chord_messages(song_of("C:1 F:1 G7:1 Am:1", bpm=100)), 60))
    panels = {
        "speech": speech,
        "vocoded": Vocoder()(speech, RATE, midi=changes),
        "a held vowel through chord changes": Vocoder()(vowel(2.5), RATE, midi=changes),
        "a held vowel on C6": Vocoder()(vowel(2.5), RATE, midi=held(84)),
    }
    figure = Figure((15, 12), layout="constrained")
    for axes, (title, audio) in zip(figure.subplots(2, 2).flat, panels.items(), strict=True):
        axes.specgram(
            audio + 1e-9, 2048, RATE, noverlap=1920, window=np.blackman(2048), vmin=-125, cmap="magma"
        )
        axes.set(title=title, ylim=(0, 8000), xlabel="s", ylabel="Hz")
    report.save(figure, "vocoder.png")
