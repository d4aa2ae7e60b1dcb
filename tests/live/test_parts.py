"""Parts of the live front end that need no server."""

import gc
import os
import subprocess
import sys

import numpy as np
import pytest
import soundfile
from numba.core import event

from bridge import read_midi
from bridge.files.growing import GrowingMidi, GrowingWav
from bridge.live.engine.bypass import Bypass
from bridge.live.engine.safety import Safety
from bridge.live.engine.timing import CallbackClock
from bridge.live.messages import Status, StreamFormat
from bridge.live.session.lesson import Lesson
from bridge.live.session.recorder import Recorder, Take
from bridge.live.session.statistics import Statistics
from bridge.presets.load import read_plan
from bridge.presets.locate import factory_folder
from effects import StreamSpec
from effects.core.events import Event
from effects.music.notes import note_hz
from effects.trainer.settings import Judging
from effects.trainer.targets import parse_melody
from tests.support.engine import engine_for, play
from tests.support.signals import RATE, noise


def test_the_callback_compiles_nothing_and_touches_no_file():
    engine, audio, touched, watching = engine_for(read_plan("robot-choir")), noise(1, channels=1), [], []
    player, player.recording = engine.player, True
    sys.addaudithook(
        lambda name, details: watching and name in ("open", "import") and touched.append(details)
    )
    for visit, path in enumerate(factory_folder().glob("*.toml"), 1):
        play(engine, read_plan(path), visit)
        watching.append(True)
        with event.install_recorder("numba:compiler_lock") as compiling:
            for step in range(300):
                events = [Event(3, 0x90, 40 + step % 30, step % 2 * 90), Event(9, 0xB0, 1, step % 128)]
                player.release_keys = step == 200
                player.process(audio[:, step * 128 :][:, :128], events)
        watching.clear()
        assert (compiling.buffer, touched) == ([], []) and not any(node.fault for node in player.chain.walk())
        assert player.transition is None and player.fault is None


def test_the_callback_leaves_no_garbage_for_the_collector():
    player, audio = engine_for(read_plan("robot-choir")).player, noise(0.01, channels=1)
    gc.collect()
    gc.disable()
    try:
        for step in range(200):
            player.process(audio, [Event(0, 0x90, 60, step % 2 * 90), Event(5, 0xB0, 1, step % 128)])
        assert gc.collect() == 0
    finally:
        gc.enable()


def test_a_recording_that_falls_behind_is_bounded_and_keeps_time(tmp_path):
    player = engine_for(read_plan("streamer-voice")).player
    player.recording, player.clock.block_frames = True, RATE
    recorder = Recorder(Take(dry=tmp_path / "dry.wav"), StreamFormat("jack", RATE, 1, 2, 0))
    for seconds in (15, 1):
        for _ in range(seconds):
            player.process(np.full((1, RATE), 0.5, "f4"), [])
        for block in player.take_recorded():
            recorder.write(block)
    assert soundfile.read(recorder.close()[0])[0][::RATE].tolist() == [0.5] * 10 + [0] * 5 + [0.5]
    assert "5.0 s of silence" in recorder.warnings[0]


def test_dropouts_add_up_over_engines_and_a_restart_is_one_more():
    statistics = Statistics()
    for status in (Status(blocks=50, xruns=1), Status(blocks=100, xruns=3)):
        statistics.add(status)
    statistics.engine_restarted()
    for status in (Status(), Status(blocks=20, xruns=2), Status()):
        statistics.add(status)
    figures = statistics.as_json(StreamFormat("jack", RATE, 1, 2, 0))
    assert (figures["blocks"], figures["xruns"], figures["restarts"]) == (120, 6, 1)


def test_load_counts_from_the_start_of_the_cycle(monkeypatch):
    clock, times_s = CallbackClock(RATE), iter([1.0, 1.00251])
    monkeypatch.setattr("bridge.live.engine.timing.perf_counter", lambda: next(times_s))
    monkeypatch.setattr("bridge.live.engine.timing.set_real_time", lambda _: None)
    clock.enter()
    clock.leave(480, waited_frames=240)
    (load,), (within,) = clock.take_loads()
    assert (load, within) == (pytest.approx(752, abs=1), pytest.approx(252, abs=1))


def test_a_kernel_that_another_process_compiled_is_only_loaded(tmp_path):
    program = """
from bridge.live.compiler import ChildCompiler
from bridge.live.engine.safety import Safety, _guard
from effects.core.kernel_cache import compile_by
from effects.core.sanitise import sanitise, sanitised

compile_by(ChildCompiler(lambda: print("started")).compile)
audio = sanitised([[2, float("nan")]])
print(Safety(48000).process(audio, audio), [len(each.stats.cache_misses) for each in (sanitise, _guard)])
"""
    environment = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path)}
    printed = subprocess.check_output([sys.executable, "-c", program], env=environment, text=True)
    assert printed.splitlines()[0] == "started" and printed.splitlines()[-1] == "[[1. 0.]] [0, 0]"


def test_the_safety_stage_changes_only_what_is_unsafe():
    safety, audio = Safety(RATE), noise(0.1, channels=2)
    np.testing.assert_array_equal(safety.process(audio, audio), audio)
    assert safety.take_levels() == (np.abs(audio).max(), np.abs(audio).max(), False)
    unsafe = np.array([[np.nan, 4, np.inf], [0.5, 2, -np.inf]], "f4")
    assert safety.process(unsafe[:0], unsafe).tolist() == [[0, 1, 0], [0.5, 0.5, 0]]


def test_a_recording_passes_4_gib(tmp_path):
    file, audio = GrowingWav(tmp_path / "long.wav", RATE, 2), noise(0.01, channels=2)
    file._body_bytes = 2**32  # a hole, in place of three hours
    file.write(audio)
    file.close()
    assert soundfile.info(file.path).format == "RF64"
    np.testing.assert_array_equal(soundfile.read(file.path, start=2**29, dtype="float32")[0].T, audio)
    file.path.unlink()


@pytest.mark.parametrize("rate", [11025, 44100, 48000, 96000, 192000])
def test_recorded_midi_keeps_its_sample_for_hours(tmp_path, rate):
    frames = [0, 1, 12345, 5 * 3600 * rate + 7]
    file = GrowingMidi(tmp_path / "take.mid", rate)
    for frame in frames:
        file.write([Event(frame, 0xC0, 3)])
    file.close()
    assert [round(each.time * rate) for each in read_midi(file.path)] == frames


@pytest.mark.parametrize(
    ("targets", "notes", "rest_frames", "wanted_places"),
    [
        ("C4 D4 E4", (60, 60, 62), 20, [1, 1, 2]),
        ("C4 D4 E4", (60, 60, 60, 60), 20, [1, 1, 1, 2]),
        ("C4 G4 C4", (60.4, 60.4, 60.4, 60.4, 66.6, 66.6, 66.6, 66.6), 7, [1, 1, 1, 1, 2, 2, 2, 2]),
        ("C4 C4 C4 G4", (60, 60, 60, 67), 7, [1, 2, 3, 4]),
        ("C4 D4 E4 F4", (60, 64, 64, 65), 20, [1, 2, 3, 4]),
        ("C4 D4 E4 F4 G4", (60, 64, 65, 67), 20, [1, 2, 4, 5]),
        ("C4 C#4 D4 C#4", (59.3, 60.3, 61.3, 60.3), 20, [1, 2, 3, 4]),
        ("C4 D4 E4 F4", (57, 59, 61, 62), 20, [0, 2, 3, 4]),
        ("C4 C5 C5 C4", (48, 60, 60, 48), 20, [1, 2, 3, 4]),
        ("C4 D4 E4", (59.3, 60, 62, 64), 0, [0, 0, 1, 2]),
        ("E4 F4 G4 F4 E4", (64, 65, 65, 65, 64), 20, [1, 2, 2, 4, 5]),
        ("E4 F4 G4 F4 E4", (64, 64.4, 64.8, 65, 67), 20, [1, 2, 2, 2, 3]),
    ],
    ids=[
        "again",
        "stuck",
        "cracking",
        "repeated closely",
        "too soon",
        "skipped",
        "flat",
        "another key",
        "another octave",
        "sliding up",
        "short of the top",
        "mending",
    ],
)
def test_an_untimed_lesson_keeps_the_singers_place(targets, notes, rest_frames, wanted_places):
    lesson, places, frames = Lesson(parse_melody(targets), Judging(), lambda events: None), [], 0
    for note in notes:
        for f0_hz in [note_hz(note)] * 50 + [0.0] * rest_frames:
            frames += 1
            lesson.follow({"recent": [(frames / 100, f0_hz, None)]}, {})
        places.append(lesson.position)
    assert places == wanted_places


@pytest.mark.parametrize(("last_rest_frames", "notes", "score"), [(20, (60, 62, 64), 100), (0, (60, 64), 50)])
def test_an_untimed_lesson_that_is_ended_early_judges_the_notes_reached(last_rest_frames, notes, score):
    lesson = Lesson(parse_melody("C4 D4 E4 F4 G4"), Judging(), lambda events: None)
    readings = [each for note in notes for each in [0.0] * 20 + [note_hz(note)] * 50]
    for frame, f0_hz in enumerate(readings + [0.0] * last_rest_frames):
        lesson.follow({"recent": [(frame / 100, f0_hz, None)]}, {})
    _, report = lesson.finish(0)
    assert (len(report.notes), report.score) == (len(notes), score)


def test_a_bypass_switches_at_its_sample_however_the_blocks_are_cut():
    def bypassed(block_frames):
        bypass, ones, parts = Bypass(StreamSpec(RATE, 1)), np.ones((1, block_frames), "f4"), []
        for start in range(0, 8000, block_frames):
            due = [
                Event(at - start, 0, on)
                for at, on in ((1234, 1), (4321, 0))
                if 0 <= at - start < block_frames
            ]
            parts.append(bypass.process(ones, 0 * ones, 0, is_on=1234 < start <= 4321, switches=due))
        return np.hstack(parts)[0]

    assert np.allclose(whole := bypassed(8000), bypassed(100), atol=1e-6)
    assert not whole[:1234].any() and whole[1234] > 0 and whole[4320] == 1 and not whole[6000:].any()
