"""The harmonizer and the pitch corrector beside Praat's overlap-add, which works offline; and `clarity`.

Runs and disguises are measured on voices that were set aside while the corrector was tuned.
"""

from dataclasses import replace
from pathlib import Path

import numpy as np
import parselmouth
import soundfile
import soxr
from parselmouth.praat import call
from pystoi import stoi

from benchmarks.corpus import karaoke
from benchmarks.measure import best_seconds
from benchmarks.report import Report
from bridge import load_preset
from effects import Harmonizer, PitchCorrector, Vocoder
from effects.core.audio import Audio, Doubles
from tests.support import unvoiced
from tests.support.rooms import sentences
from tests.support.runs import CHROMATIC, SCALE, STEP_S, Run, misses_cents
from tests.support.scenes import lufs
from tests.support.signals import RATE, db, held, hz, rms, spectrum

_KEYS_AWAY = (4, -5)
_TUNED_ON_CLIPS = 31
"""The first of `karaoke/`, by Ani, Kenshin, abjones and amy."""
_SPEECH_SET_ASIDE = ("F*0[6-9]", "M*0[6-9]")
_WAYS_TO_SING = {
    "legato": {},
    "slow glides": {"note_s": 0.4, "glide_s": 0.18},
    "notes of 120 ms": {"note_s": 0.12, "glide_s": 0.03},
    "notes of 200 ms that waver": {"note_s": 0.2, "vibrato_cents": 15},
    "vibrato of 50 cents": {"note_s": 0.45, "vibrato_cents": 50, "vibrato_hz": 5.8},
    "scoops of 100 cents": {"note_s": 0.45, "gap_s": 0.07, "scoop_cents": 100},
}


def run(report: Report) -> None:
    voices = [soxr.resample(clip.voice, 16000, RATE) for clip in karaoke(report.corpus)]
    quality(report, voices)
    runs(report)
    real_runs(report, voices[_TUNED_ON_CLIPS::2])
    disguises(report)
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


def _retuned(voice: Audio, times_s: Doubles, line: Doubles) -> Audio:
    manipulation = call(parselmouth.Sound(voice.astype(float), RATE), "To Manipulation", 0.01, 75, 600)
    tier = call("Create PitchTier", "line", 0, len(voice) / RATE)
    for time_s, note in zip(times_s, line, strict=True):
        call(tier, "Add point", time_s, hz(note))
    call([manipulation, tier], "Replace pitch tier")
    return call(manipulation, "Get resynthesis (overlap-add)").values[0].astype(np.float32)


def _praat(voice: Audio, key: int) -> Audio:
    return _retuned(voice, np.zeros(1), np.array([key]))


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


def _hard_tuned_misses(audio: Audio, spans_s: Doubles, notes: Doubles) -> Doubles:
    tuned = parselmouth.Sound(load_preset("hard-tune")(audio, RATE).astype(float), RATE)
    pitch = tuned.to_pitch(0.005, 70, 1200)
    f0_hz = pitch.selected_array["frequency"]
    line = 69 + 12 * np.log2(np.where(f0_hz > 0, f0_hz, np.nan) / 440)
    return misses_cents(pitch.xs(), line, spans_s, notes)


def _report_misses(report: Report, title: str, takes: list[Doubles], at_least: float | None = None) -> None:
    misses = np.concatenate(takes)
    worst_take = min(100 * np.mean(take <= 25) for take in takes)
    worst = f"worst take {worst_take:.0f}; worst of {len(misses)} notes, {np.nanmax(misses):.0f} cents"
    title = f"`hard-tune`, {title}: notes within 25 cents, %"
    report.row(title, 100 * np.mean(misses <= 25), at_least=at_least, peer=worst)


def runs(report: Report) -> None:
    lines = [tuple(start + step for step in steps) for start in (43, 69) for steps in (SCALE, CHROMATIC)]

    def misses(run: Run) -> Doubles:
        return _hard_tuned_misses(run.audio(RATE), run.middles_s(), np.array(run.notes))

    for name, way in _WAYS_TO_SING.items():
        takes = [misses(Run(notes, off_cents, **way)) for notes in lines for off_cents in (30, -30)]
        _report_misses(report, f"30 cents off, {name}", takes, at_least=100)
    takes = [
        misses(Run(notes, off_cents, **way))
        for way in _WAYS_TO_SING.values()
        for notes in lines[::3]
        for off_cents in (20, -20, 45, -45)
    ]
    _report_misses(report, "20 or 45 cents off, in all those ways", takes)
    drifts = [(notes, np.linspace(way, -way, len(notes))) for notes in lines for way in (35, -35)]
    _report_misses(report, "an offset that drifts", [misses(Run(*drift)) for drift in drifts])
    turns = [misses(Run(notes, 35 * np.where(offs > 0, 1, -1))) for notes, offs in drifts]
    _report_misses(report, "an offset that turns round at once", turns)
    takes = [
        misses(Run(notes, off_cents, note_s, vibrato_cents=40))
        for notes in lines
        for off_cents, note_s in ((30, 0.15), (-30, 0.2))
    ]
    _report_misses(report, "30 cents off, quick notes with a vibrato of 40 cents", takes, at_least=100)
    signs = np.random.default_rng(0).choice((-1, 1), len(SCALE))
    takes = [
        misses(Run(notes, 30 * signs[: len(notes)], **way))
        for way in _WAYS_TO_SING.values()
        for notes in lines
    ]
    _report_misses(report, "30 cents off to either side at random, in all those ways", takes)

    flips = []
    for turn, off_cents in enumerate((0, 15, -15, 30, -30) * 6):
        held_note = Run((57,), off_cents, 2, vibrato_cents=50 + 1.7 * turn, vibrato_turns=0.37 * turn)
        audio = replace(held_note, vibrato_hz=(4.7, 5.5, 6.5)[turn % 3]).audio(RATE)
        notes = np.round(_notes(PitchCorrector(0)(audio, RATE))[35:-10])
        flips.append(np.count_nonzero(np.diff(notes[np.isfinite(notes)])))
    title = "Changes of note in a held one with 50 to 100 cents of vibrato, after 0.35 s"
    report.row(title, np.mean(flips), 2, peer=f"worst {max(flips)}")


def real_runs(report: Report, voices: list[Audio]) -> None:
    takes = []
    for number, voice in enumerate(voices):
        sung = _notes(voice)
        notes = round(np.nanmedian(sung)) - 5 + np.resize(SCALE[:-1], int(len(voice) / RATE / 0.3))
        run = Run(tuple(notes), (30, -30)[number % 2], 0.3)
        line, spans_s = run.line()[::10], run.middles_s()
        is_sung = np.array([np.isfinite(sung[slice(*(100 * span).astype(int))]).all() for span in spans_s])
        retuned = _retuned(voice, 10 * STEP_S * np.arange(len(line)), line)
        takes.append(_hard_tuned_misses(retuned, spans_s[is_sung], notes[is_sung]))
    _report_misses(report, "real voices moved to a scale 30 cents off", takes)

    voice, rate = soundfile.read(report.corpus / "solo/vocadito_1.wav", dtype="float32")
    times_s, f0_hz = np.loadtxt(report.corpus / "solo/vocadito_1_f0.csv", delimiter=",").T
    starts_s, _, lengths_s = np.loadtxt(report.corpus / "solo/vocadito_1_notesA1.csv", delimiter=",").T
    times_s, line = times_s[f0_hz > 0], 69 + 12 * np.log2(f0_hz[f0_hz > 0] / 440)
    spans_s = np.stack([starts_s + lengths_s / 4, starts_s + 3 * lengths_s / 4], axis=1)
    centres = np.array([np.median(line[(times_s >= start) & (times_s < stop)]) for start, stop in spans_s])
    in_tune = line + np.interp(times_s, spans_s.ravel(), np.repeat(np.round(centres) - centres, 2))
    voice = soxr.resample(voice, rate, RATE)
    takes = [
        _hard_tuned_misses(_retuned(voice, times_s, in_tune + off), spans_s, np.round(centres))
        for off in (0.3, -0.3)
    ]
    _report_misses(report, "a real song with its own scoops, each note 30 cents off", takes)


def _without_clear_pitch(corpus: Path) -> dict[str, list[Audio]]:
    speech = [sentences(corpus, pattern, -23) for pattern in _SPEECH_SET_ASIDE]
    third, rate = soundfile.read(corpus / "solo/speech-female.wav", dtype="float32")
    speech.append(soxr.resample(third, rate, RATE))
    others = [make(2, seed=7) for make in (unvoiced.breath, unvoiced.cough, unvoiced.creak)]
    others += [unvoiced.laugh(2, f0_hz=f0_hz, seed=7) for f0_hz in (170, 420)]
    return {
        "whispers": [*map(unvoiced.whisper, speech)],
        "breaths, coughs, creak, laughs": others,
        "speech": speech,
    }


def disguises(report: Report) -> None:
    sounds = _without_clear_pitch(report.corpus)
    for name in ("deep", "high", "monster"):
        for kind, clips in sounds.items():
            results = [load_preset(name)(clip, RATE) for clip in clips]
            _report_disguise(report, f"`{name}` on {kind}", clips, results)
            if kind in ("whispers", "speech"):
                _report_words(report, f"`{name}` on {kind}", clips, results)
        _report_hiss(report, name)
    chance = [
        unvoiced.likenesses(unvoiced.whisper(clip), unvoiced.whisper(clip, seed=1))
        for clip in sounds["speech"]
    ]
    chance = np.concatenate(chance)
    report.row(
        "Two whispers of one sentence: correlation", chance.mean(), 2, peer=f"worst {chance.max():.2f}"
    )
    names = ("streamer-voice", "robot", "deep", "radio", "high", "monster")
    levels = np.array([[lufs(load_preset(name)(clip, RATE)) for clip in sounds["speech"]] for name in names])
    for name, own in zip(names[4:], levels[4:], strict=True):
        furthest = np.abs(levels[:4] - own).max(axis=0)
        title = f"`{name}`: from the furthest of the streamers' other four, LU"
        mean = np.abs(levels[:4].mean(axis=1) - own.mean()).max()
        report.row(title, mean, at_most=1, peer=f"worst speaker {furthest.max():.1f}; {own.mean():.1f} LUFS")


def _report_disguise(report: Report, title: str, clips: list[Audio], results: list[Audio]) -> None:
    alike = np.concatenate([*map(unvoiced.likenesses, clips, results)])
    report.row(f"{title}: correlation", alike.mean(), 2, peer=f"worst 100 ms {alike.max():.2f}")
    shares = [*map(unvoiced.mean_coherence, clips, results)]
    report.row(f"{title}: coherence", np.mean(shares), 2, peer=f"worst {max(shares):.2f}")
    shifts = [*map(unvoiced.formant_shift_semitones, clips, results)]
    report.row(
        f"{title}: formants moved, semitones", np.mean(shifts), peer=f"least {min(shifts, key=abs):.1f}"
    )


def _report_words(report: Report, title: str, clips: list[Audio], results: list[Audio]) -> None:
    plain, moved_back = [], []
    for clip, result in zip(clips, results, strict=True):
        back = unvoiced.shifted_back(result, unvoiced.formant_shift_semitones(clip, result))
        plain.append(stoi(clip, result, RATE))
        moved_back.append(stoi(clip, back, RATE))
    for label, scores in (("STOI", plain), ("STOI with the formants moved back", moved_back)):
        report.row(f"{title}: {label}", np.mean(scores), 2, peer=f"worst {min(scores):.2f}")


def _report_hiss(report: Report, name: str) -> None:
    """Of the preset's corrector alone."""
    node = load_preset(name).nodes_by_id()["pitchcorrector"]
    corrector = PitchCorrector(**{key: node.get(key) for key in PitchCorrector.parameters()})
    hiss = unvoiced.hiss(8, seed=7)
    result = corrector(hiss, RATE)
    report.row(f"`{name}` on a hiss: change of level, dB", db(rms(result) / rms(hiss)))
    peer = f"the hiss itself {100 * unvoiced.flutter(hiss):.1f}"
    report.row(f"`{name}` on a hiss: deepest flutter or buzz, %", 100 * unvoiced.flutter(result), peer=peer)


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
