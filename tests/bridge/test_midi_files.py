import io

import mido
import pytest
from hypothesis import given
from hypothesis import strategies as st

from bridge import read_midi
from bridge.files.midi import timed_tracks, write_midi
from bridge.files.smf import parse_smf
from effects import InputError, Vocoder
from effects.core.standing_chord import change_chord
from tests.support.signals import cents_off, hz, notes_heard, part, vowel

SCALE = [60, 62, 64, 65, 67, 69, 71, 72]


def starts(messages):
    return [(each.time, each.note) for each in messages if each.type == "note_on" and each.velocity]


def smf(*tracks, kind=1, division=100):
    header = b"MThd\0\0\0\6" + b"".join(each.to_bytes(2) for each in (kind, len(tracks), division))
    return header + b"".join(b"MTrk" + len(track).to_bytes(4) + track for track in tracks)


@pytest.fixture
def read(tmp_path):
    def read(data):
        (tmp_path / "song.mid").write_bytes(data)
        return read_midi(tmp_path / "song.mid")

    return read


def test_a_tempo_change_in_one_track_times_the_others(read):
    tempo = b"\x64\xff\x51\x03" + (250_000).to_bytes(3)
    assert starts(read(smf(tempo, b"\x00\x90\x3c\x40\x64\x3e\x40\x64\x40\x40"))) == [
        (0, 60),
        (0.5, 62),
        (0.75, 64),
    ]


def test_smpte_time_and_bad_meta_events(read):
    track = b"\x00\xff\x59\x02\x63\x63\x00\xff\x51\x01\x07\x64\x90\x3c\x40\x00\x90"
    assert starts(read(smf(track, division=(256 - 25) << 8 | 40))) == [(0.1, 60)]


def test_overlapping_notes_of_one_pitch_sound_to_the_last_end(read):
    messages = read(smf(b"\x00\x90\x3c\x40\x64\x3c\x40\x00\x3c\x00\x64\x3c\x00"))
    assert [(each.time, each.velocity) for each in messages] == [(0, 64), (0.5, 64), (1, 0), (1, 0)]


@given(st.binary(max_size=200), st.binary(max_size=40), st.integers(0, 3), st.integers(0, 65535))
def test_any_bytes_give_valid_messages_or_a_clear_error(track, rest, kind, division):
    try:
        tracks = timed_tracks(parse_smf(smf(track, kind=kind, division=division) + rest))
    except InputError as error:
        assert "division" in str(error)
        return
    assert all(mido.Message.from_bytes(data) and seconds >= 0 for each in tracks for seconds, data in each)


@pytest.mark.parametrize(
    "name",
    ["c-major-scale", "non-midi-track", "running-status-metaevent", "running-status-sysex", "smpte-offset",
     "vlq-2-byte", "vlq-3-byte", "vlq-4-byte"],
)  # fmt: skip
def test_the_scale_files(corpus, name):
    found = starts(read_midi(corpus / "midi/jazz-soft" / f"test-{name}.mid"))
    assert found == [(pytest.approx(step / 2), note) for step, note in enumerate(SCALE)]


def test_the_tracks_of_type_2_play_in_turn(corpus):
    together, in_turn = (
        starts(read_midi(corpus / f"midi/jazz-soft/test-2-tracks-type-{n}.mid")) for n in (1, 2)
    )
    assert [note for _, note in in_turn] == [note for _, note in together[::2] + together[1::2]]
    assert len({time for time, _ in in_turn}) == 16 and len({time for time, _ in together}) == 8


def test_every_other_file_agrees_with_mido(corpus):
    compared = 0
    for path in sorted((corpus / "midi").rglob("*.[mr][im][di]")):
        if path.stem in ("test-empty-file", "test-not-a-midi-file"):
            with pytest.raises(InputError, match=rf"{path.name}.*(empty|not a MIDI file)"):
                read_midi(path)
        elif not any(word in path.stem for word in ("type-2", "non-midi", "sysex")):
            data, now, expected = path.read_bytes(), 0, []
            for message in mido.MidiFile(file=io.BytesIO(data[data.index(b"MThd") :])):
                now += message.time
                expected += starts([message.copy(time=now)])
            assert starts(read_midi(path)) == [(pytest.approx(time), note) for time, note in expected]
            compared += 1
    assert compared == 25


def vocoded(corpus, name, seconds):
    midi = read_midi(corpus / "midi/jazz-soft" / f"test-{name}.mid")
    return Vocoder()(vowel(seconds, 16000, formants=((500, 500),)), 16000, midi=midi), midi


def test_the_damper_file_sounds_as_it_says(corpus):
    output, midi = vocoded(corpus, "control-40-damper", 9)
    last_dry, last_damped = (starts(midi)[index][0] for index in (3, 7))
    assert notes_heard(part(output, last_dry + 0.1, last_dry + 0.5, 16000), 16000) == [72]
    assert notes_heard(part(output, last_damped + 0.1, last_damped + 0.5, 16000), 16000) == [60, 64, 67]


def test_the_bend_range_file_sounds_as_it_says(corpus):
    midi = read_midi(corpus / "midi/jazz-soft/test-rpn-00-00-pitch-bend-range.mid")
    voice = vowel(1, 16000, formants=())
    for (time, note), semitones in zip(starts(midi), (2, 0.5, 12, 24, 36), strict=True):
        set_up = [each.copy(time=0) for each in midi if each.time <= time and each.type == "control_change"]
        played = [mido.Message("note_on", note=note), mido.Message("pitchwheel", pitch=8191)]
        output = Vocoder()(voice, 16000, midi=set_up + played)
        assert abs(cents_off(output, hz(note + semitones), 16000)) < 2


@pytest.mark.parametrize(
    "name", ["all-gm-percussion", "empty", "silence-all-notes-off", "silence-end-of-track"]
)
def test_the_silent_files(corpus, name):
    assert not vocoded(corpus, name, 6)[0].any()


def test_a_standing_chords_notes_stay_between_their_marks_when_a_key_overlaps(tmp_path):
    def timed(events, seconds):
        return [(bytes(each[1:]), seconds) for each in events]

    key_down, key_up = (b"\x90\x30\x64", 0.5), (b"\x80\x30\x00", 1.5)
    take = [*timed(change_chord(1, (), [48]), 0), key_down, *timed(change_chord(1, [48], [50]), 1), key_up]
    write_midi(tmp_path / "take.mid", take, 2, 120)
    read = [bytes(each.bytes()) for each in read_midi(tmp_path / "take.mid")]
    assert read[: len(take)] == [data for data, _ in take]
