"""Parts of the live front end that need no server."""

import gc
import sys
from types import SimpleNamespace

import numpy as np
import pytest
import soundfile
from numba.core import event

from bridge import read_midi
from bridge.files.growing import GrowingMidi, GrowingWav
from bridge.live.engine.deck import Deck
from bridge.live.engine.player import Player
from bridge.live.engine.safety import Safety
from bridge.live.lesson import Lesson
from bridge.live.messages import Format
from bridge.live.recorder import Recorder, Take
from bridge.live.set_list import SetList
from bridge.presets.locate import factory_folder
from effects import StreamSpec
from effects.core.events import Event
from effects.core.notes import note_hz
from effects.trainer.settings import Judging
from effects.trainer.targets import parse_melody
from tests.support.signals import RATE, noise

SPEC = StreamSpec(RATE, 1, 512, live=True)


def deck(name):
    return Deck(SetList([name]).current.patch, SPEC)


def test_the_callback_compiles_nothing_and_touches_no_file():
    decks = [deck(path.stem) for path in factory_folder().glob("*.toml")]
    player, audio, touched = Player(deck("robot-choir"), SPEC, 2, None), noise(1, channels=1), []
    player.recording, watching = True, [True]
    sys.addaudithook(
        lambda name, details: watching and name in ("open", "import") and touched.append(details)
    )
    with event.install_recorder("numba:compiler_lock") as compiling:
        for each in decks:
            player.next_decks.append(each)
            for step in range(300):
                events = [Event(3, 0x90, 40 + step % 30, step % 2 * 90), Event(9, 0xB0, 1, step % 128)]
                player.release_keys = step == 200
                player.process(audio[:, step * 128 :][:, :128], events)
            assert player.deck is each
    watching.clear()
    assert (compiling.buffer, touched, list(player.news)) == ([], [], [])


def test_the_callback_leaves_no_garbage_for_the_collector():
    player, audio = Player(deck("robot-choir"), SPEC, 2, None), noise(0.01, channels=1)
    gc.collect()
    gc.disable()
    try:
        for step in range(200):
            player.process(audio, [Event(0, 0x90, 60, step % 2 * 90), Event(5, 0xB0, 1, step % 128)])
        assert gc.collect() == 0
    finally:
        gc.enable()


def test_a_recording_that_falls_behind_is_bounded_and_keeps_time(tmp_path):
    player = Player(deck("streamer-voice"), SPEC, 2, None)
    player.recording, player.clock.block_frames = True, RATE
    recorder = Recorder(Take(dry=tmp_path / "dry.wav"), Format("jack", RATE, 1, 2, 0))
    for seconds in (15, 1):
        for _ in range(seconds):
            player.process(np.full((1, RATE), 0.5, "f4"), [])
        for tap in player.take_taps():
            recorder.write(tap)
    assert soundfile.read(recorder.close()[0])[0][::RATE].tolist() == [0.5] * 10 + [0] * 5 + [0.5]
    assert "5.0 s of silence" in recorder.warnings[0]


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


def test_an_untimed_lesson_waits_while_the_note_before_is_sung_again():
    lesson, places, frames = Lesson(parse_melody("C4 D4 E4"), Judging(), lambda events: None), [], 0
    for note in (60, 60, 62):
        for f0_hz in [note_hz(note)] * 50 + [0.0] * 20:
            frames += 1
            readings = {"trainer": {"needle_cents": 0, "recent": [(frames / 100, f0_hz, None)]}}
            lesson.follow(SimpleNamespace(readings=readings, values={}))
        places.append(lesson.position)
    assert places == [1, 1, 2]
