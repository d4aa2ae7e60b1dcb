"""The pitch trackers beside Praat and pYIN, and the trainer."""

from collections.abc import Callable
from functools import partial
from itertools import pairwise

import librosa
import numpy as np
import parselmouth
import soundfile

from benchmarks.corpus import Clip, karaoke, pitch_scores
from benchmarks.measure import best_seconds
from benchmarks.report import Report
from effects import track_pitch
from effects.core.audio import Audio, Doubles
from effects.pitch.live import live_tracker
from effects.trainer.contour import Contour
from effects.trainer.report import assess
from effects.trainer.settings import Judging
from effects.trainer.targets import Melody, Target
from tests.support.signals import hz, noise, sung

RATE = 16000
Track = Callable[[Audio], tuple[Doubles, ...]]


def praat(audio: Audio, rate: int = RATE, range_hz: tuple[int, int] = (65, 1100)) -> tuple[Doubles, Doubles]:
    pitch = parselmouth.Sound(audio.astype(float), rate).to_pitch(0.01, *range_hz)
    return pitch.xs(), pitch.selected_array["frequency"]


def pyin(audio: Audio) -> tuple[Doubles, Doubles]:
    f0_hz = librosa.pyin(audio, fmin=65, fmax=1100, sr=RATE, frame_length=1024, hop_length=320, fill_na=0)[0]
    return np.arange(len(f0_hz)) * 0.02, f0_hz


def scores(clips: list[Clip], track: Track, noise_db: float = -np.inf) -> Doubles:
    def heard(clip: Clip) -> Audio:
        return clip.voice + noise(
            len(clip.voice) / RATE, RATE, level=clip.voice.std() * 10 ** (noise_db / 20)
        )

    return np.mean([pitch_scores(clip, *track(heard(clip))[:2]) for clip in clips], axis=0)


def run(report: Report) -> None:
    clips, auto = karaoke(report.corpus), partial(track_pitch, sample_rate=RATE)
    ours, theirs, slow = scores(clips, auto), scores(clips, praat), scores(clips[::8], pyin)
    peers = [f"Praat {theirs[n]:.1f}; pYIN, every eighth clip, {slow[n]:.1f}" for n in range(2)]
    report.row("auto, accuracy, %", ours[0], at_least=96, peer=peers[0])
    report.row("auto, false alarms, %", ours[1], at_most=6, peer=peers[1])
    peer = f"Praat {scores(clips, praat, -10)[0]:.1f}"
    report.row("auto at 10 dB SNR, accuracy, %", scores(clips, auto, -10)[0], at_least=ours[0] - 3, peer=peer)
    live = scores(clips, lambda audio: live_tracker(RATE).track([audio[np.newaxis]], RATE))
    report.row(f"auto as it runs live, accuracy, % (false alarms {live[1]:.1f})", live[0])
    voice = np.concatenate([clip.voice for clip in clips[:20]])
    ours_s, theirs_s = best_seconds(lambda: auto(voice)), best_seconds(lambda: praat(voice))
    peer = f"{len(voice) / RATE / ours_s:.0f} and {len(voice) / RATE / theirs_s:.0f} times real time"
    report.row("auto, speed over Praat's", theirs_s / ours_s, at_least=3, peer=peer)
    delays_ms = _step_delays_ms()
    report.row("From a step in pitch to its live reading, median, ms", np.median(delays_ms), at_most=50)
    report.row(f"The same, worst of {len(delays_ms)} steps, ms", max(delays_ms), at_most=50)
    for method in ("double-fourier", "spectrogram"):
        accuracy, alarms = scores(clips, partial(auto, method=method))
        report.row(f"{method}, accuracy, % (false alarms {alarms:.1f})", accuracy, at_least=85)
    for method, limit in (("auto", 2), ("double-fourier", 10), ("spectrogram", 10)):
        report.row(f"{method}, worst steady tone, cents", _worst_cents(method), 2, at_most=limit)
    _vowels(report)
    _trainer(report)


def _step_delays_ms(steps: int = 200, rate: int = 48000, block_frames: int = 128) -> list[float]:
    """A legato voice steps by 1 to 12 semitones, between A2 and A5, anywhere in a block.

    Each delay lasts until the end of the block from which on the newest reading is within 50 cents of the new
    note. It leaves out the devices, and the display's refresh.
    """
    random, notes = np.random.default_rng(0), [60]
    for _ in range(steps):
        notes.append(random.choice([each for each in range(45, 82) if 1 <= abs(each - notes[-1]) <= 12]))
    lengths = random.integers(round(0.3 * rate), round(0.5 * rate), len(notes))
    phase = 2 * np.pi * np.cumsum(np.repeat(hz(np.array(notes)), lengths)) / rate
    voice = sum(0.2 * np.sin(k * phase + k * k) / k for k in range(1, 9)).astype(np.float32)

    tracker, shown_hz = live_tracker(rate), [0.0]
    block_ends = np.arange(block_frames, len(voice), block_frames)
    for end in block_ends:
        f0_hz = tracker.process(voice[np.newaxis, end - block_frames : end]).f0_hz
        shown_hz.append(f0_hz[-1] if len(f0_hz) else shown_hz[-1])
    shown = 69 + 12 * np.log2(np.maximum(shown_hz[1:], 1) / 440)

    delays_ms = []
    for note, (start, stop) in zip(notes[1:], pairwise(np.cumsum(lengths)), strict=True):
        is_wrong = (block_ends <= stop) & (np.abs(shown - note) > 0.5)
        delays_ms.append(1000 * (block_ends[is_wrong][-1] + block_frames - start) / rate)
    return delays_ms


def _worst_cents(method: str) -> float:
    """Over every frame away from the ends, of pure and of harmonic tones from E2 to C6."""
    errors = []
    for note in np.arange(40, 84.1, 0.5):
        for partials in ([1], range(1, 21)):
            f0_hz = track_pitch(sung([note], 0.5, 44100, 0, partials=partials), 44100, method=method).f0_hz
            errors.append(np.abs(1200 * np.log2(np.maximum(f0_hz[10:-10], 1) / hz(note))).max())
    return max(errors)


def _vowels(report: Report) -> None:
    differences, coverages = [], []
    for path in sorted(report.corpus.glob("vowels/*.flac")):
        audio, rate = soundfile.read(path)
        # Praat's own default range: from 65 Hz, it drops an octave in half of one healthy vowel.
        ours, theirs = track_pitch(audio, rate, method="spectrogram").f0_hz, praat(audio, rate, (75, 600))[1]
        coverages.append(100 * np.mean(ours > 0))
        if path.name.startswith("healthy"):
            differences.append(100 * abs(np.median(ours[ours > 0]) / np.median(theirs[theirs > 0]) - 1))
    report.row(
        "spectrogram, healthy vowels, worst median against Praat's, %", max(differences), 3, at_most=0.25
    )
    report.row("spectrogram, all vowels, least coverage, %", min(coverages), at_least=95)


def _trainer(report: Report) -> None:
    random, errors = np.random.default_rng(0), []
    for _ in range(30):
        notes, cents = random.integers(45, 77) + random.integers(0, 8, 8), random.uniform(-70, 70, 8)
        vibrato = {"vibrato_cents": random.uniform(20, 80), "vibrato_hz": random.uniform(4.5, 7)}
        take = sung(notes + cents / 100, 0.8, late_s=random.uniform(0, 1.9), scoop_cents=120, **vibrato)
        melody = Melody([Target(float(note), 0.8 * n, 0.8 * (n + 1)) for n, note in enumerate(notes)])
        found = assess(Contour.of(track_pitch(take, RATE), 440), melody, Judging()).notes
        errors += [
            np.inf if each.cents is None else abs(each.cents - off)
            for each, off in zip(found, cents, strict=True)
        ]
    report.row("Trainer, worst of 240 detuned notes, cents", max(errors), at_most=5)

    contour = Contour.of(track_pitch(*soundfile.read(report.corpus / "solo/vocadito_1.wav")), 440)
    for labeller in ("A1", "A2"):
        labels = np.loadtxt(report.corpus / f"solo/vocadito_1_notes{labeller}.csv", delimiter=",")
        melody = Melody([Target(69 + 12 * np.log2(f0 / 440), at, at + length) for at, f0, length in labels])
        near = [
            each.cents is not None and abs(each.cents) <= 50
            for each in assess(contour, melody, Judging()).notes
        ]
        report.row(
            f"Trainer, vocadito notes of {labeller} within 50 cents, %", 100 * np.mean(near), at_least=85
        )
