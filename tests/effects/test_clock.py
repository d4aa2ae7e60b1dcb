"""One clock: positions, chords and keys reach each effect at their frame, whatever the blocks."""

import numpy as np
import pytest

from bridge import Chain, Mix
from effects import Context, Effect, Harmonizer, InputError, IntonationTrainer, PitchCorrector, Vocoder
from effects.core.clock import Clock
from effects.core.events import NOTE_ON
from effects.music.given import song_of
from effects.music.key import parse_key
from effects.music.song_map import SongMap
from tests.support.drummer import drummed_beats, recording
from tests.support.effects import Late
from tests.support.signals import RATE, cents_off, error_db, hz, notes_heard, part, vowel

VOICE = vowel(2.4, formants=((500, 500),))
G_THEN_E_FLAT = [(0, parse_key("G")), (1.2, parse_key("Eb"))]


class Witness(Effect):
    """Gives the beat, the tempo and the tonic at each frame."""

    def prepare(self, spec):
        self.output_channels = 3

    def process_block(self, audio, context):
        position, frames = context.position, np.arange(audio.shape[1])
        tonic = context.key.tonic if context.key else -1
        beats = position.beat + frames * position.beats_a_frame
        return np.stack([beats, 0 * frames + position.bpm, 0 * frames + tonic]).astype("f4") / 1000


@pytest.mark.parametrize("size", [37, 8192])
@pytest.mark.parametrize(
    "place", [lambda it: it, lambda it: Chain([Late(frames=700), Late(frames=9000), Mix([it])])]
)
def test_the_position_lines_up_with_the_audio_through_any_latency(place, size):
    beats = [(0.25, 3), (0.75, 1), (1.15, 2), (1.75, 3), (2.0, 1)]
    song = SongMap.of_recording(2.4, beats, keys=G_THEN_E_FLAT)
    beat, bpm, tonic = 1000 * place(Witness())(VOICE[np.newaxis], RATE, size, song=song)
    frames = [round(at_s * RATE) for at_s, _ in beats]
    assert beat[frames] == pytest.approx([-1, 0, 1, 2, 3], abs=1e-5)
    assert np.flatnonzero(np.diff(bpm)).tolist() == [frame - 1 for frame in frames[1:4]]
    assert bpm[frames] == pytest.approx([120, 150, 100, 240, 240])
    assert np.flatnonzero(np.diff(tonic)).tolist() == [1.2 * RATE - 1]
    assert tonic[[0, -1]] == pytest.approx([7, 3])


def test_the_bar_starts_follow_a_pickup_and_a_change_of_metre():
    places = [4, 1, 2, 3, 4, 1, 2, 3, 1, 2, 3, 1]
    clock = Clock(SongMap.of_recording(6, [(n / 2, place) for n, place in enumerate(places)]), RATE)
    positions = [clock.advance(RATE // 2).position for _ in places]
    assert [round(it.beat - it.bar_start_beat) + 1 for it in positions] == places
    assert [it.metre[0] for it in positions] == [4] * 5 + [3] * 7


def test_a_context_that_is_cut_keeps_its_position():
    whole = Clock(SongMap.of_recording(3, [(0, 1), (0.5, 2), (1.5, 3)]), 1000).advance(1000)
    assert [(it.position.bpm, len(it.changes)) for it in (whole.part(0, 500), whole.part(400, 600))] == [
        (120, 0),
        (120, 1),
    ]
    assert whole.part(750, 1000).position.beat == pytest.approx(1.25) and not Context().position.is_rolling


@pytest.mark.parametrize("size", [441, 65_536])
def test_chords_do_not_drift_from_a_drummer_in_ten_minutes(size):
    beats = drummed_beats(600, 133)
    clock, struck = Clock(recording(beats, ["C", "F#"]), 44100), []
    for start in range(0, round(beats[-1][0] * 44100), size):
        struck += [
            start + it.frame for it in clock.notes(size) if it.kind == NOTE_ON and it.data1 in (48, 54)
        ]
    downbeats = [round(at_s * 44100) for at_s, place in beats if place == 1]
    assert len(downbeats) > 300 and struck[: len(downbeats) - 1] == downbeats[:-1]


def test_a_song_sounds_the_same_in_any_blocks_and_its_chords_end_with_it():
    song = SongMap.of_recording(2, drummed_beats(2, 140), [(0.3, "Dm"), (1.1, "G")], tuning_cents=-20)
    whole, small = (Vocoder()(VOICE, RATE, size, chords=song) for size in (8192, 61))
    assert error_db(small, whole) < -80
    assert not part(whole, 0, 0.28).any() and not part(whole, 2.2, 2.4).any()
    assert cents_off(part(whole, 0.4, 1), hz(50) * 2 ** (-20 / 1200) * 1.0, RATE) == pytest.approx(0, abs=2)


def test_a_tuning_that_is_set_overrules_the_songs():
    song = SongMap.of_recording(3, chords=[(0, "A5")], tuning_cents=-32)
    assert cents_off(Vocoder(a4_hz=432)(VOICE, RATE, chords=song), 216) == pytest.approx(0, abs=2)


def test_typed_chords_sound_as_written_and_leave_the_settings_as_they_were():
    vocoder = Vocoder(keys="root", midi_channel=5)
    sung = Chain([vocoder])(VOICE, RATE, chords="Dm:1 G:1", bpm=60)
    assert [notes_heard(part(sung, at_s, at_s + 0.7)) for at_s in (0.2, 1.2)] == [[50, 53, 57], [55, 59, 62]]
    assert (vocoder.keys, vocoder.midi_channel) == ("root", 5)


@pytest.mark.parametrize("make", [Vocoder, Harmonizer, lambda: Chain([PitchCorrector()])])
def test_doubts_about_typed_chords_are_among_the_warnings_of_that_call(make):
    effect = make()
    effect(VOICE[:999], RATE, chords="| C G | F |")
    assert "four beats" in effect.warnings()[0]
    effect(VOICE[:999], RATE, chords="C G F")
    assert not effect.warnings()


def test_a_stream_goes_on_from_its_beat_at_a_new_tempo():
    witness, second = Witness(), np.zeros((1, RATE), "f4")
    ends = [1000 * witness(second, RATE, reset=False, bpm=bpm)[0, -1] for bpm in (60, None, 180, 180)]
    assert ends == pytest.approx([1, 2, 5, 8], abs=1e-3)


def test_typed_chords_follow_a_songs_beats_from_its_first_bar_line():
    song = SongMap.of_recording(4, [(0.2, 4), (0.7, 1), (1.3, 2), (1.8, 3), (2.4, 4), (3, 1)], [(0, "Bb")])
    assert [(round(start_s, 6), symbol) for start_s, _, symbol in song_of("C:1 G:2", song).chords] == [
        (0, "N.C."),
        (0.7, "C"),
        (1.3, "G"),
        (2.4, "C"),
        (3, "G"),
    ]


@pytest.mark.parametrize(("bpm", "counted"), [(190, 200), (52, 50), (107, 100), (117, 117)])
def test_a_given_tempo_recounts_a_recording_and_leaves_its_chords_in_time(bpm, counted):
    given = song_of(recording([(0.5 + 0.6 * n, n % 4 + 1) for n in range(17)], ["C", "G"]), bpm=bpm)
    assert (given.bpm, given.chords[2][0]) == pytest.approx((counted, 2.9))
    assert bool(given.warnings) == (bpm == 117)


def test_a_given_tempo_moves_a_sheets_beats_but_not_its_seconds():
    for sheet in ("Loop: no\nC:2 G:1.5s", "Tempo: 100\nC:2 G:1.5s"):
        assert song_of(sheet, bpm=60).chords == [(0, 2, "C"), (2, 3.5, "G")]
    assert "recording at 100 bpm" in song_of("Tempo: 100 Start: 1 s | C |", bpm=200).warnings[0]


@pytest.mark.parametrize(
    ("heading", "bpm", "beats"),
    [
        ("Tempo: 100 Start: 0.1 s", None, [0, 4, 8]),
        ("Tempo: 100 Start: 0.7 s", None, [1, 5, 9]),
        ("Tempo: 100 Start: 0.1 s", 50, [0, 4, 8]),
        ("Tempo: 77", None, [0, 4, 8]),
        ("Time: 3/4", None, [0, 3, 6]),
    ],
)
def test_a_chart_follows_the_songs_drummer(heading, bpm, beats):
    song = recording(drummed_beats(9, 100), ["C"])
    charted = song_of(f"{heading} Tuning: -40 cents Loop: no | G | D |", song, bpm)
    assert [symbol for *_, symbol in charted.chords] == ["N.C.", "G", "D", "N.C."]
    assert [start_s for start_s, *_ in charted.chords[1:]] == pytest.approx(song.beats_s[beats], abs=1e-6)
    assert charted.bpm == pytest.approx(bpm or 100, rel=0.01) and charted.tuning_cents == -40
    assert charted.beats_per_bar == beats[1] - beats[0]


@pytest.mark.parametrize(
    ("chords", "key"),
    [
        ("C Am F G", "C major"),
        ("Am F C G", "A minor"),
        ("Am Dm E7 Am", "A minor"),
        ("Dm7 G7 Cmaj7:8", "C major"),
        ("Eb Bb Cm Ab", "Eb major"),
        ("F#m D A E", "F# minor"),
        ("E A B7 E", "E major"),
        ("N.C.", "None"),
    ],
)
def test_typed_chords_suggest_a_key(chords, key):
    assert str(song_of(chords).key) == key


def test_the_corrector_follows_a_change_of_key_whatever_the_chords():
    song = SongMap.of_recording(3, chords=[(0, "C")], keys=G_THEN_E_FLAT)
    corrector = PitchCorrector(0, "song")
    tuned = corrector(vowel(2.4, f0_hz=hz(56.3)), RATE, chords=song)
    assert cents_off(part(tuned, 0.3, 1.1), hz(57)) == pytest.approx(0, abs=5)
    assert cents_off(part(tuned, 1.6, 2.3), hz(56)) == pytest.approx(0, abs=5)
    assert not corrector.warnings()
    corrector(VOICE[:999], RATE)
    assert "no key is known" in corrector.warnings()[0]


@pytest.mark.parametrize(
    "make",
    [
        lambda **key: Harmonizer(keys="scale", **key),
        lambda **key: Vocoder(keys="follow", **key),
        lambda **key: PitchCorrector(**key),
    ],
)
def test_the_songs_key_sounds_as_that_key_set_by_hand(make):
    voice = vowel(0.5, f0_hz=hz(54.8))
    by_hand = make(scale="minor", tonic="F#")(voice, RATE)
    assert np.array_equal(make(scale="song")(voice, RATE, key="F#m"), by_hand)
    assert np.array_equal(make(scale="song")(voice, RATE, chords="F#m D A E"), by_hand)
    assert error_db(make(scale="song")(voice, RATE, key="Eb"), by_hand) > -20


def test_the_trainer_judges_by_the_songs_key():
    trainer = IntonationTrainer(scale="song")
    trainer(vowel(0.4, f0_hz=hz(56.2)), RATE, reset=False, key="D")
    assert trainer.readings()["target"] == "A3"


@pytest.mark.parametrize(
    ("given", "message"),
    [({"key": "H#"}, "not a key"), ({"bpm": float("nan")}, "bpm"), ({"chords": ""}, "no chords")],
)
def test_mistakes(given, message):
    with pytest.raises(InputError, match=message):
        Vocoder()(VOICE[:9], RATE, **given)
