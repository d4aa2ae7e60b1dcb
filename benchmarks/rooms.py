"""`streamer-voice` beside music, other voices and machines, and through shouts, whispers and mute switches.

It leaves out what the constants were first chosen on: sentences 01 to 05, the clips of `rhythm/` that end in
0 or 1, the first half of `karaoke/`, and machines of seeds under 10.
"""

from collections.abc import Iterator, Sequence
from itertools import product

import numpy as np
from pystoi import stoi
from scipy.signal import resample_poly

from benchmarks.report import Report
from bridge import Chain, load_preset
from effects import Denoiser, SpeechGate
from effects.core.audio import Audio
from tests.support.rooms import at_level, fan, pink, read_mono
from tests.support.scenes import gated_share, in_turn, lufs, machines, scene
from tests.support.signals import RATE, db, rms
from tests.support.unvoiced import cough, laugh, whisper

_LEVELS_DB, _LOUD_DB, _ECHOES_S = (-26, -21, -33), -18, (0, 0, 0, 0.4)


def run(report: Report) -> None:
    talkers = [
        [read_mono(path) for path in sorted(report.corpus.glob(f"speech/{who}*.flac"))[5:]] for who in "FM"
    ]
    for kind, backgrounds in _backgrounds(report, talkers):
        _pauses(report, kind, talkers, backgrounds, _LEVELS_DB)
        _pauses(report, f"{kind} and loud speech", talkers, backgrounds, (_LOUD_DB,))
        _hard_cases(report, kind, talkers, backgrounds[::2])
    _first_sentences(report, talkers)
    _shouts(report, talkers)
    _soft_sounds(report, talkers)
    _quiet_speech(report, talkers)
    _mute_switch(report)


def _rows(
    report: Report, measure: str, values: Sequence[float], digits: int = 1, *,
    at_least: float | None = None, at_most: float | None = None, is_higher_worse: bool = False,
) -> None:  # fmt: skip
    worst = max(values) if is_higher_worse or at_most is not None else min(values)
    for name, value in ((f"mean of {len(values)}", float(np.mean(values))), ("worst", worst)):
        report.row(f"{measure}: {name}", value, digits, at_least=at_least, at_most=at_most)


def _backgrounds(report: Report, talkers: list[list[Audio]]) -> Iterator[tuple[str, list[Audio]]]:
    yield "a band", [read_mono(path) for path in sorted(report.corpus.glob("rhythm/*_[2-4].ogg"))]
    talk = [np.concatenate([at_level(sentence, -26) for sentence in talker]) for talker in talkers]
    talk.append(read_mono(report.corpus / "solo/speech-female.wav"))
    starts = np.random.default_rng(0).integers(0, 8 * RATE, 6)
    yield "another voice", [np.roll(voice, -start) for voice in talk for start in starts]
    yield "a machine", [noise for seed in (10, 11, 12) for noise in machines(30, seed).values()]


def _pauses(
    report: Report, kind: str, talkers: list[list[Audio]], backgrounds: list[Audio], levels_db: Sequence[int]
) -> None:
    streamer, leads_db, pauses_db, falls = load_preset("streamer-voice"), [], [], []
    for number, background in enumerate(backgrounds):
        sentences = talkers[number % 2]
        order = np.random.default_rng(number).permutation(len(sentences))
        room = scene(
            [sentences[index] for index in order],
            background,
            levels_db[number % len(levels_db)],
            echo_s=_ECHOES_S[number % 4],
        )
        result = streamer(room.heard, RATE)
        lead_db, pause_db = room.further_down_db(result)
        leads_db.append(lead_db)
        pauses_db.append(pause_db)
        falls.append(stoi(room.speech, room.heard, RATE) - stoi(room.speech, result, RATE))
    _rows(report, f"With {kind}, further down in the pauses, dB", pauses_db, at_least=6)
    _rows(report, f"With {kind}, before the first word, dB", leads_db, at_least=6)
    report.row(f"With {kind}, scenes under 6 dB in either", np.sum(np.minimum(leads_db, pauses_db) < 6), 0)
    _rows(report, f"With {kind}, the fall in STOI", falls, 3, at_most=0.05)


def _hard_cases(report: Report, kind: str, talkers: list[list[Audio]], backgrounds: list[Audio]) -> None:
    """Where level alone cannot tell the speaker from the background, which is at -41 dBFS."""
    streamer, gate = load_preset("streamer-voice"), Chain([Denoiser(depth_db=0), SpeechGate()])
    singers = sorted(report.corpus.glob("karaoke/*.flac"))[40:]
    whispers, songs, greetings, lifted = [], [], [], []
    for number, background in enumerate(backgrounds):
        first, second, third = (at_level(sentence, -26) for sentence in talkers[number % 2][:3])
        background, talk = at_level(background, -41), [2, first, 0.6, second, 0.8]
        for shares, soft in ((whispers, whisper(third)), (songs, read_mono(singers[number]))):
            soft = at_level(soft, -32)
            shares.append(100 * gated_share(soft, in_turn(gate, [*talk, soft], background=background)[-1]))
        parts = [2, 5 * third[:RATE], 0.6, first, 0.6, second, 0.6, first]
        heard = in_turn(streamer, parts, background=background)
        greetings.append(abs(lufs(heard[3]) - lufs(heard[7])))
        heard = in_turn(streamer, [*talk, background[: 12 * RATE]])
        lifted.append(rms(heard[-1][-2 * RATE :]) > rms(heard[3]) / 2)
    _rows(report, f"With {kind}, gated of a whisper 6 dB under the speech, %", whispers, is_higher_worse=True)
    _rows(report, f"With {kind}, gated of singing 6 dB under the speech, %", songs, is_higher_worse=True)
    _rows(
        report, f"With {kind}, a sentence after a shouted greeting, LU off", greetings, is_higher_worse=True
    )
    title = f"Of {len(lifted)} times that {kind} starts in a pause, within 6 dB of the speech after 10 s"
    report.row(title, sum(lifted), 0)


def _first_sentences(report: Report, talkers: list[list[Audio]]) -> None:
    streamer, changes = load_preset("streamer-voice"), []
    for sentence in (*talkers[0], *talkers[1]):
        heard = in_turn(streamer, [1.5, *3 * [at_level(sentence, -42), 0.6]])
        changes.append(abs(lufs(heard[1]) - lufs(heard[5])))
    _rows(report, "A first sentence at -42 dBFS against a later one, LU", changes, is_higher_worse=True)


def _shouts(report: Report, talkers: list[list[Audio]]) -> None:
    streamer, changes = load_preset("streamer-voice"), []
    held = read_mono(report.corpus / "vowels/healthy_4.flac")
    for (first, second, third, fourth, _), level_db, louder_db in product(talkers, (-24, -36), (8, 14, 20)):
        higher = resample_poly(third, 2, 3)
        talk = (third[: RATE // 2], third, np.concatenate((third, fourth)), higher)
        for shout in (*talk, held, laugh(), cough()):
            sentence, outburst = at_level(second, level_db), at_level(shout, level_db + louder_db)
            heard = in_turn(
                streamer, [1, at_level(first, level_db), 0.3, sentence, 0.3, outburst, 0.3, sentence]
            )
            changes.append(abs(lufs(heard[7]) - lufs(heard[3])))
    _rows(report, "A sentence after a shout against before it, LU", changes, at_most=3)


def _soft_sounds(report: Report, talkers: list[list[Audio]]) -> None:
    """The denoiser only lends the gate its head start."""
    gate, whispers, asides = Chain([Denoiser(depth_db=0), SpeechGate()]), [], []
    for talker, softer_db, pause_s in product(talkers, (10, 15, 20), (0.1, 2)):
        talk, rest = at_level(np.concatenate(talker[:2]), -24), np.concatenate(talker[2:])
        for shares, soft in ((whispers, whisper(rest)), (asides, rest)):
            soft = at_level(soft, -24 - softer_db)
            shares.append(100 * gated_share(soft, in_turn(gate, [1, talk, pause_s, soft], noise_db=-75)[3]))
    _rows(report, "Share of a whisper that is gated, %", whispers, is_higher_worse=True)
    _rows(report, "Share of a soft aside that is gated, %", asides, is_higher_worse=True)
    singers = [at_level(read_mono(path), -24) for path in sorted(report.corpus.glob("karaoke/*.flac"))[40:]]
    shares = [100 * gated_share(voice, in_turn(gate, [1, voice], noise_db=-50)[1]) for voice in singers]
    _rows(report, "Share of singing that is gated, %", shares, is_higher_worse=True)


def _quiet_speech(report: Report, talkers: list[list[Audio]]) -> None:
    sentences = [
        np.pad(at_level(sentence, level_db), (RATE // 2, 0))
        for talker, level_db in product(talkers, (-45, -60))
        for sentence in talker
    ]
    for method in ("spectral", "neural"):
        scores = [
            stoi(quiet, in_turn(Denoiser(method), [quiet], noise_db=-100)[0], RATE) for quiet in sentences
        ]
        _rows(report, f"STOI of quiet, clean speech through `{method}`", scores, 3, at_least=0.97)


def _mute_switch(report: Report) -> None:
    removed_db = []
    for noise, muted_db in product((pink(6 * RATE, 7), fan(6 * RATE)), (30, 50, 200)):
        room = at_level(noise, -42)
        room[2 * RATE : 4 * RATE] *= 10 ** (-muted_db / 20)
        after = slice(4 * RATE + RATE // 4, 5 * RATE)
        removed_db.append(db(rms(room[after]) / rms(Denoiser()(room, RATE)[after])))
    _rows(report, "Noise removed in the second after a mute switch, dB", removed_db)
