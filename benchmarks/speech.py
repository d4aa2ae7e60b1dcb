"""The denoisers beside ffmpeg's `afftdn` and RNNoise, and the presets for streamers."""

import os
import subprocess
import tempfile
import time
from collections.abc import Callable
from contextlib import closing
from pathlib import Path

import numpy as np
import soundfile
from pystoi import stoi
from scipy.ndimage import maximum_filter1d

from benchmarks.measure import best_seconds, ffmpeg_filter
from benchmarks.playing import beside_the_load, percents, play
from benchmarks.report import Report
from bridge import load_preset
from effects import Denoiser
from effects.core.audio import Audio
from tests.support.cli import COMMAND
from tests.support.jackd import Server
from tests.support.live import Live
from tests.support.rooms import LEAD_S, fan, hum, kept_db, pink, read_mono, sentences, under
from tests.support.scenes import lufs
from tests.support.signals import RATE, db, rms, si_sdr_db

_SINGERS = ("singing-female", "soprano-E4", "vignesh", "vocadito_1", "vocadito_10")
_AFFTDN = tuple(f"afftdn=nr={nr}:nf=-30:tn={tracks}" for nr in (12, 24) for tracks in (0, 1))
_AFFTDN_LATE_FRAMES, _RNNOISE_HOP_FRAMES, _RNNOISE_LATE_FRAMES = 1200, 480, 960


def run(report: Report) -> None:
    speech = sentences(report.corpus)
    _denoisers(report, speech)
    _singing(report)
    presets(report, speech)
    _live(report, speech + under(speech, pink(len(speech)), 10))


def _rnnoise(audio: Audio) -> Audio:
    from pyrnnoise import rnnoise

    state, padded = rnnoise.create(), np.pad(audio, (0, 3 * _RNNOISE_HOP_FRAMES))
    hops = np.split(padded, range(_RNNOISE_HOP_FRAMES, len(padded), _RNNOISE_HOP_FRAMES))[:-1]
    cleaned = np.concatenate(
        [rnnoise.process_mono_frame(state, (32767 * each).astype("i2"))[0] for each in hops]
    )
    rnnoise.destroy(state)
    return (cleaned[_RNNOISE_LATE_FRAMES:][: len(audio)] / 32767).astype("f4")


def _afftdn(audio: Audio, graph: str) -> Audio:
    padded = np.pad(audio, (0, _AFFTDN_LATE_FRAMES))[np.newaxis]
    return ffmpeg_filter(padded, RATE, graph)[0][0, _AFFTDN_LATE_FRAMES:]


def _denoisers(report: Report, speech: Audio) -> None:
    for name, noise in (
        ("pink noise", pink(len(speech))),
        ("dishes", read_mono(report.corpus / "noise/dishes.flac")),
        ("hum", hum(len(speech), 60.03)),
    ):
        noisy = speech + under(speech, noise, 5)

        def score(result: Audio, noisy: Audio = noisy) -> tuple[float, float]:
            return si_sdr_db(speech, result) - si_sdr_db(speech, noisy), stoi(speech, result, RATE)

        before = score(noisy)[1]
        for method, peer, (peer_db, peer_stoi), least_db, least_stoi in (
            ("spectral", "afftdn", max(score(_afftdn(noisy, each)) for each in _AFFTDN), 5, before),
            ("neural", "RNNoise", score(_rnnoise(noisy)), 7.5, 0.9),
        ):
            gain_db, clarity = score(Denoiser(method)(noisy, RATE))
            has_target = name == "pink noise" or (method, name) == ("neural", "dishes")
            wanted = (least_db, least_stoi) if has_target else (None, None)
            report.row(
                f"`{method}` in {name}: gain, dB", gain_db, at_least=wanted[0], peer=f"{peer} {peer_db:.1f}"
            )
            others = f"{peer} {peer_stoi:.3f}; unprocessed {before:.3f}"
            report.row(f"`{method}` in {name}: STOI", clarity, 3, at_least=wanted[1], peer=others)
    seconds = len(noisy) / RATE
    for method, least, most_ms, peer in (
        (
            "spectral",
            150,
            20,
            f"afftdn {seconds / ffmpeg_filter(noisy[np.newaxis], RATE, _AFFTDN[0], 3)[1]:.0f}",
        ),
        ("neural", None, 60, f"RNNoise {seconds / best_seconds(lambda: _rnnoise(noisy), 1):.0f}"),
    ):
        effect = Denoiser(method)
        taken_s = best_seconds(lambda effect=effect: effect(noisy, RATE), 3 if least else 1)
        report.row(f"`{method}`: times real time", seconds / taken_s, 0, at_least=least, peer=peer)
        report.row(f"`{method}`: latency, ms", 1000 * effect.latency_samples / RATE, at_most=most_ms)


def _singing(report: Report) -> None:
    solo = [read_mono(report.corpus / f"solo/{name}.wav") for name in _SINGERS]
    karaoke = [*map(read_mono, sorted(report.corpus.glob("karaoke/*.flac")))]

    def kept(clean: Callable[[Audio], Audio], voices: list[Audio]) -> list[float]:
        return [kept_db(each, clean(each + under(each, pink(len(each)), 10))) for each in voices]

    peer = f"RNNoise {min(kept(_rnnoise, solo)):.1f}"
    for method in ("spectral", "neural"):

        def clean(audio: Audio, method: str = method) -> Audio:
            return Denoiser(method)(audio, RATE)

        clips = kept(clean, karaoke)
        report.row(f"`{method}`: singing kept on karaoke, dB", np.mean(clips), at_least=-1.5)
        report.row(f"`{method}`: on its worst clip, dB", min(clips))
        report.row(
            f"`{method}`: on the worst solo voice, dB", min(kept(clean, solo)), at_least=-1.5, peer=peer
        )


def presets(report: Report, speech: Audio) -> None:
    streamer, paused = load_preset("streamer-voice"), sentences(report.corpus, pause_s=1)
    is_pause = ~maximum_filter1d(paused != 0, RATE // 2)
    is_pause[: LEAD_S * RATE] = False
    for name, noise in (("pink noise", pink(len(paused))), ("a fan", fan(len(paused)))):
        noisy = paused + under(paused, noise, 18)
        after, before = (
            db(rms(each[paused != 0]) / rms(each[is_pause])) for each in (streamer(noisy, RATE), noisy)
        )
        report.row(f"`streamer-voice` in {name}: further above the pauses, dB", after - before, at_least=10)
    differences = []
    for first, second in (("F*", "M*"), ("M*", "F*")):
        for first_db, second_db in ((-20, -40), (-40, -20)):
            turns = sentences(report.corpus, first, first_db), sentences(report.corpus, second, second_db)
            result = streamer(np.concatenate(turns), RATE)
            differences.append(abs(lufs(result[: len(turns[0])]) - lufs(result[len(turns[0]) :])))
    report.row("Speakers 20 dB apart, one after the other: worst difference, LU", max(differences), at_most=2)
    for name in ("streamer-voice", "robot", "deep", "high", "monster", "radio"):
        result = load_preset(name)(speech, RATE)
        report.row(f"`{name}`: loudness, LUFS", lufs(result))
        report.row(f"`{name}`: STOI", stoi(speech, result, RATE), 3)


def _live(report: Report, noisy: Audio) -> None:
    with tempfile.TemporaryDirectory() as folder:
        soundfile.write(path := Path(folder, "voice.wav"), noisy, RATE)
        options = ("--set", "denoiser.method=neural", "--backend", "jack", "--input-file", path)
        runs = [play("-p", "streamer-voice", *options) for _ in range(report.runs)]
        title = "`streamer-voice` with `neural`: load of 99% of blocks, %"
        report.row(title, percents(runs), peer=beside_the_load(runs))
        with closing(Server()) as server:
            environment = os.environ | server.environment | {"VOCALBOARD_CONFIG": folder}
            with closing(Live("-p", "streamer-voice", "--backend", "jack", env=environment)) as live:
                live.expect("Playing")
                times_s = []
                for _ in range(21):
                    start_s = time.perf_counter()
                    subprocess.run(
                        [*COMMAND, "send", "mute"], env=environment, check=True, capture_output=True
                    )
                    times_s.append(time.perf_counter() - start_s)
        report.row("`send`: median time, s", np.median(times_s), 2, at_most=0.3)
