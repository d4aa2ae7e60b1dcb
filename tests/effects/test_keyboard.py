"""MIDI 1.0 and MPE, as controllers send them."""

import mido
import pytest
from hypothesis import given
from hypothesis import strategies as st

from bridge import read_midi
from effects import Vocoder
from effects.core.events import to_events
from effects.core.keyboard import Keyboard
from tests.support.signals import RATE, bend, cc, cents_off, db, hz, notes_heard, off, on, part, rms, vowel

VOICE = vowel(0.6, formants=((500, 500),))


def rpn(number, value, channel=1):
    return [cc(101, 0, 0, channel), cc(100, number, 0, channel), cc(6, value, 0, channel)]


def played(midi, **settings):
    return part(Vocoder(**settings)(VOICE, RATE, midi=midi), 0.3, 0.6)


@pytest.mark.parametrize(
    ("midi", "note"),
    [
        ([*rpn(6, 15), bend(341, 0, 2), on(57, channel=2)], 59),
        ([*rpn(6, 15), bend(341, 0, 10), on(57, channel=10)], 59),
        ([*rpn(6, 15), bend(341, 0, 2), bend(8191), on(57, channel=2)], 61),
        ([*rpn(6, 7, 16), bend(-512, 0, 12), bend(8191), on(57, channel=12)], 54),
        ([*rpn(6, 15), *rpn(0, 12, 5), bend(8191, 0, 2), on(50, channel=2)], 62),
        ([*rpn(6, 15), *rpn(6, 3, 16), bend(8191), on(57, channel=14)], 57),
        ([*rpn(6, 15), *rpn(6, 0), bend(8191, 0, 2), on(57, channel=2)], 59),
        ([*rpn(6, 15), cc(64, 127), on(57, channel=3), off(57, 0.05, 3)], 57),
        ([*rpn(2, 66), *rpn(1, 96), on(57)], 59.5),
    ],
)
def test_the_pitch_that_sounds(midi, note):
    assert abs(cents_off(played(midi), hz(note))) < 0.5


def test_a_zone_is_chosen_and_silenced_by_its_master():
    midi = [*rpn(6, 5), *rpn(6, 5, 16), on(50, channel=3), on(57, channel=14)]
    assert notes_heard(played(midi, midi_channel=16)) == [57]
    assert notes_heard(played([*midi, cc(123, 0, 0.05, 16)])) == [50]


def test_sostenuto_holds_only_the_keys_that_were_down():
    midi = [on(50), cc(66, 127, 0.01), on(57, 0.02), cc(66, 120, 0.03), off(50, 0.04), off(57, 0.04)]
    assert notes_heard(played(midi)) == [50]
    assert not played([*midi, cc(66, 0, 0.05)]).any()


def test_volume_and_expression_act_only_on_request():
    plain, midi = rms(played([on(50)])), [on(50), cc(7, 50, 0.05), cc(11, 64, 0.06)]
    assert rms(played(midi)) == pytest.approx(plain)
    assert db(rms(played(midi, midi_volume=True)) / plain) == pytest.approx(-24, abs=0.3)
    assert rms(played([cc(7, 0), on(50)], midi_volume=True)) < 1e-6


def test_one_channel_on_two_ports_is_two_parts(tmp_path):
    file = mido.MidiFile()
    for port, note, pitch in ((0, 50, 0), (1, 55, 8191)):
        messages = [mido.Message("pitchwheel", pitch=pitch), mido.Message("note_on", note=note, velocity=100)]
        file.add_track().extend([mido.MetaMessage("midi_port", port=port), *messages])
    file.save(tmp_path / "ports.mid")
    assert notes_heard(played(read_midi(tmp_path / "ports.mid"))) == [50, 57]


CHANNELS = st.sampled_from([1, 2, 10, 15, 16])
MOVES = st.one_of(
    st.builds(
        lambda *each: [on(each[0], 0, *each[1:])], st.integers(50, 52), st.sampled_from([0, 90]), CHANNELS
    ),
    st.builds(
        lambda *each: [cc(*each[:2], 0, each[2])],
        st.sampled_from([7, 11, 38, 64, 66, 121, 123]),
        st.sampled_from([0, 127]),
        CHANNELS,
    ),
    st.builds(lambda amount, channel: [bend(amount, 0, channel)], st.integers(-8192, 8191), CHANNELS),
    st.builds(rpn, st.sampled_from([0, 1, 2, 6]), st.sampled_from([0, 3, 15, 70]), CHANNELS),
)


@given(st.lists(MOVES, max_size=25))
def test_the_next_preset_takes_over_the_keyboard_as_it_is(moves):
    def state_after(events):
        keyboard = Keyboard()
        for event in events:
            keyboard.handle(event)
        channels = [(keyboard.bend_semitones(each, 2), keyboard.gain(each)) for each in range(1, 17)]
        return keyboard, (keyboard.notes, channels)

    keyboard, state = state_after(to_events([each for move in moves for each in move], RATE))
    assert state_after(keyboard.restoring_events())[1] == state
