"""Is the speaker speaking? What the denoiser, the leveller and the gate make of that together."""

import numpy as np
import pedalboard
import pytest
from pystoi import stoi
from scipy.signal import resample_poly

from bridge import Chain, Control, Node, load_preset
from effects import Denoiser, Leveller, SpeechGate, StreamSpec
from effects.speech import deep_filter
from effects.speech.speaker import watch
from tests.support.needs import require
from tests.support.rooms import at_level, fan, pink, read_mono
from tests.support.scenes import gated_share, in_turn, lufs, machines, scene
from tests.support.signals import cc, db, error_db, rms, streamed
from tests.support.unvoiced import cough, laugh, whisper

RATE = 16000  # a third of the work


@pytest.fixture
def talkers(corpus):
    return {
        who: [
            at_level(read_mono(path, RATE), -26) for path in sorted(corpus.glob(f"speech/{who}*0[1-5].flac"))
        ]
        for who in "FM"
    }


@pytest.fixture
def streamer():
    return load_preset("streamer-voice")


def gate():
    return Chain([Denoiser(depth_db=0), SpeechGate()])


def change_db(after, before):
    return db(rms(after) / rms(before))


@pytest.mark.parametrize(
    ("who", "level_db", "name"),
    [
        ("F", -26, "M"),
        ("M", -33, "M"),
        ("M", -21, "songs/Hendrix/other.flac"),
        ("F", -33, "songs/Reggae/drums.flac"),
        ("F", -26, "a pump"),
        ("M", -26, "a 3D printer"),
        ("F", -21, "an alarm"),
    ],
)
def test_the_background_goes_further_down_even_before_the_first_word(
    corpus, talkers, streamer, who, level_db, name
):
    made = machines(8, rate=RATE) | {"M": np.concatenate(talkers["M"][::-1])}
    background = made[name] if name in made else read_mono(corpus / name, RATE)
    room = scene(talkers[who][:4], background, level_db, rate=RATE)
    result = streamer(room.heard, RATE)
    assert min(room.further_down_db(result)) > 6
    assert stoi(room.speech, result, RATE) > stoi(room.speech, room.heard, RATE) - 0.05
    assert streamer.warnings() == []


def test_a_high_shout_early_in_a_file_is_not_taken_for_another_person(talkers, streamer):
    first, second = (at_level(sentence, -29) for sentence in talkers["M"][:2])
    shout = at_level(resample_poly(second, 2, 3), -16)
    heard = in_turn(streamer, [first, 0.4, shout, 0.4, first], RATE)
    assert lufs(heard[4], RATE) == pytest.approx(lufs(heard[0], RATE), abs=3)


def test_a_television_stays_down_through_a_long_pause(talkers, streamer):
    room = scene(talkers["F"], np.concatenate(talkers["M"]), pauses_s=(0.3, 0.3, 2, 0.3, 25), rate=RATE)
    assert room.further_down_db(streamer(room.heard, RATE))[1] > 9


def test_music_that_starts_later_is_never_the_speaker(corpus, streamer):
    music = at_level(read_mono(corpus / "songs/Rockabilly/other.flac", RATE), -41)
    heard = in_turn(streamer, [2, music[: 2 * RATE], music[2 * RATE :]], RATE)
    assert change_db(heard[2], music) < -5


def test_a_whine_at_the_speakers_pitch_does_not_hold_the_gate_open():
    time_s = np.arange(6 * RATE) / RATE
    audio = (np.sin(2 * np.pi * 150 * time_s) * np.where(time_s < 1, 0.2, 0.01)).astype("f4")
    assert change_db(gate()(audio, RATE)[-RATE:], audio[-RATE:]) == pytest.approx(-15, abs=0.5)


def test_a_wrong_choice_of_speaker_rights_itself(talkers, streamer):
    """The television has talked alone for so long that it was taken for a quiet speaker."""
    room = scene(2 * talkers["F"], np.concatenate(talkers["M"]), lead_s=8, pauses_s=(0.3, 0.3, 2), rate=RATE)
    later = room._replace(is_pause=room.is_pause & (np.arange(len(room.heard)) > 20 * RATE))
    assert later.further_down_db(streamer(room.heard, RATE))[1] > 6


@pytest.mark.parametrize("who", "FM")
@pytest.mark.parametrize(("level_db", "louder_db"), [(-24, 10), (-36, 20)])
@pytest.mark.parametrize("is_alone", [False, True])
def test_an_outburst_leaves_the_next_sentence_as_it_was(
    talkers, streamer, who, level_db, louder_db, is_alone
):
    first, second, third = (at_level(sentence, level_db) for sentence in talkers[who][:3])
    for outburst in (third, laugh(rate=RATE), cough(rate=RATE)):
        parts = [1, first, second, at_level(outburst, level_db + louder_db), 0.2, second]
        heard = in_turn(Leveller(target_lufs=-23) if is_alone else streamer, parts, RATE)
        assert lufs(heard[5], RATE) == pytest.approx(lufs(heard[2], RATE), abs=2)
        assert lufs(heard[3], RATE) < lufs(heard[2], RATE) + (3 if outburst is third else 12)


def test_one_long_cry_leaves_the_next_sentence_as_it_was(corpus, talkers, streamer):
    first, second = (at_level(sentence, -36) for sentence in talkers["F"][:2])
    cry = at_level(np.resize(read_mono(corpus / "vowels/healthy_1.flac", RATE), 4 * RATE), -21)
    heard = in_turn(streamer, [1, first, second, 0.5, cry, 0.5, second], RATE)
    assert lufs(heard[6], RATE) == pytest.approx(lufs(heard[2], RATE), abs=2)


def test_the_leveller_starts_at_no_gain_and_a_fade_in_does_not_throw_it(talkers):
    speech = np.concatenate(talkers["M"])
    faded = speech * np.minimum(1, np.arange(len(speech)) / (3 * RATE)).astype("f4") ** 2
    _, start, middle, end = in_turn(
        Leveller(target_lufs=-23), [1, *np.split(faded, [RATE // 2, 5 * RATE])], RATE, -120
    )
    assert change_db(start, faded[: RATE // 2]) == pytest.approx(0, abs=0.1)
    assert lufs(middle, RATE) < -18 and lufs(end, RATE) == pytest.approx(-23, abs=1.5)


@pytest.mark.parametrize("who", "FM")
def test_whispers_asides_and_word_endings_pass_the_gate(talkers, who):
    talk, rest = np.concatenate(talkers[who][:2]), np.concatenate(talkers[who][2:])
    for soft in (at_level(whisper(rest, RATE), -41), at_level(rest, -41)):
        heard = in_turn(gate(), [1, talk, 1.5, soft], RATE, -75)
        assert gated_share(talk, heard[1], RATE) == 0 and gated_share(soft, heard[3], RATE) < 0.02


@pytest.mark.parametrize("who", "FM")
@pytest.mark.parametrize("level_db", [-28, -33])
def test_a_whisper_over_a_loud_hiss_is_taken_neither_for_clatter_nor_for_noise(talkers, who, level_db):
    soft = at_level(whisper(np.concatenate(talkers[who][2:4]), RATE), level_db)
    heard = in_turn(gate(), [1, np.concatenate(talkers[who][:2]), 1, soft], RATE, -41)
    assert gated_share(soft, heard[3], RATE) < 0.1


def test_coughs_in_a_pause_do_not_let_the_music_in(corpus, talkers):
    music, loud = at_level(read_mono(corpus / "songs/Hendrix/other.flac", RATE), -41), cough(rate=RATE)
    parts = [2, np.concatenate(talkers["M"][:2]), 1, *2 * [at_level(loud, -20), 0.3], 1.5, 4]
    assert db(rms(in_turn(gate(), parts, RATE, background=music)[-1])) < -41 - 12


@pytest.mark.parametrize("name", ["singing-female", "vocadito_10"])
def test_a_singers_soft_verse_passes_the_gate(corpus, name):
    chorus = at_level(read_mono(corpus / f"solo/{name}.wav", RATE), -22)
    heard = in_turn(gate(), [1, chorus, 0.5, chorus / 5, chorus, 0.5, chorus / 5], RATE, -75)
    assert max(gated_share(chorus / 5, heard[part], RATE) for part in (3, 6)) < 0.05


def test_a_talker_who_begins_to_sing_softly_passes_the_gate(corpus, talkers):
    song = at_level(read_mono(corpus / "solo/singing-female.wav", RATE), -37)
    heard = in_turn(gate(), [1, np.concatenate(talkers["M"]), 1, song], RATE, -75)
    assert gated_share(song, heard[3], RATE) < 0.05


def test_the_usual_voice_is_known_again_after_a_rant(talkers, streamer):
    talk = np.concatenate(talkers["M"])
    heard = in_turn(streamer, [1, talk, 5 * talk, 5 * talk, 0.5, talk], RATE)
    assert lufs(heard[5][RATE:], RATE) == pytest.approx(lufs(heard[1][RATE:], RATE), abs=1.5)


def test_the_speaker_is_not_lost_when_the_microphone_is_turned_down_beside_a_television(talkers, streamer):
    room = scene(3 * talkers["F"], np.concatenate(talkers["M"]), -20, pauses_s=(1.5, 0.3), rate=RATE)
    turned_down = room.heard * np.where(np.arange(len(room.heard)) < 20 * RATE, 1, 10 ** (-15 / 20))
    result = streamer(turned_down, RATE)
    assert lufs(result[30 * RATE : 36 * RATE], RATE) == pytest.approx(lufs(result[: 20 * RATE], RATE), abs=2)


@pytest.mark.parametrize("softer_db", [8, 12, 20])
def test_a_quieter_speaker_who_takes_over_reaches_the_same_loudness(talkers, streamer, softer_db):
    second = np.concatenate(talkers["M"]) * 10 ** (-softer_db / 20)
    heard = in_turn(streamer, [1, np.concatenate(talkers["F"]), second, second], RATE, -85)
    assert lufs(heard[3], RATE) == pytest.approx(lufs(heard[1], RATE), abs=1.5)


def test_a_quiet_voice_from_the_first_sample_is_doubted_and_that_is_said(talkers, streamer):
    quiet = at_level(np.concatenate(talkers["F"]), -45)
    for audio, is_doubted, said in (
        (np.pad(quiet, (RATE // 2, 0)), False, ""),
        (quiet, True, "a quiet voice was at first taken for the background"),
        (quiet[: 3 * RATE], True, "no speaker was heard"),
    ):
        result = streamer(audio, RATE, reset=False)
        assert (rms(result[2 * RATE : 3 * RATE]) < rms(quiet)) == is_doubted
        assert [said in warning for warning in streamer.warnings()] == ([True] if said else [])
        if len(audio) > 8 * RATE:
            assert lufs(result[6 * RATE :], RATE) == pytest.approx(-19, abs=1.5)
        streamer.reset()


@pytest.mark.parametrize("noise", [pink(6 * RATE, rate=RATE), fan(6 * RATE, RATE)], ids=["pink", "fan"])
@pytest.mark.parametrize(("kind", "known_s"), [("mute", 3.3), ("muted start", 4.3), ("fade-in", 5.2)])
def test_the_denoiser_knows_the_room_after(noise, kind, known_s):
    time_s = np.arange(len(noise)) / RATE
    gain = {
        "mute": (time_s < 2) | (time_s > 3),
        "muted start": time_s > 3,
        "fade-in": np.minimum(1, time_s / 2) ** 2,
    }[kind]
    room = at_level(noise, -42) * gain.astype("f4") + at_level(pink(len(noise), 3, RATE), -90)
    after = slice(round(known_s * RATE), round((known_s + 0.7) * RATE))
    pieces = np.split(Denoiser()(room, RATE)[after], 7)  # now and then, a peak of the noise gets through
    assert np.median([change_db(piece, room[after]) for piece in pieces]) == pytest.approx(-24, abs=1.5)


@pytest.mark.parametrize("method", ["spectral", "neural"])
@pytest.mark.parametrize("level_db", [-50, -65])
def test_quiet_clean_speech_is_left_whole(talkers, method, level_db):
    require(method == "spectral" or not deep_filter.what_is_missing(), deep_filter.what_is_missing())
    speech = np.pad(at_level(talkers["F"][0], level_db), (RATE // 2, 0))
    result = Denoiser(method)(speech, RATE)
    assert stoi(speech, result, RATE) > 0.98 and change_db(result, speech) > -0.5


def bursts():
    """Two notes, each followed by a second of the room."""
    time_s = np.arange(3 * RATE) / RATE
    notes = 0.2 * np.sin(2 * np.pi * 150 * time_s) * (time_s % 1.5 < 0.5)
    return (notes + at_level(pink(len(notes), rate=RATE), -60)).astype("f4")[np.newaxis]


def test_a_chain_decides_once(monkeypatch):
    listeners, hear = set(), watch.SpeakerWatch.hear
    monkeypatch.setattr(
        watch.SpeakerWatch, "hear", lambda self, audio: listeners.add(self) or hear(self, audio)
    )
    for effects in ([Denoiser(), Leveller(), SpeechGate()], [Leveller(), pedalboard.Gain(), SpeechGate()]):
        listeners.clear()
        Chain(effects)(bursts(), RATE)
        assert len(listeners) == 1


def test_the_verdict_stays_with_the_sound_through_latency_and_moving_controls():
    def chain(*between):
        denoiser = Node(Denoiser(depth_db=0), controls=[Control(1, "wet")])
        return Chain([denoiser, *between, SpeechGate()])

    plain = chain()(bursts(), RATE)
    late = chain(pedalboard.BrickwallLimiter(0, lookahead_ms=20))
    moves = [cc(1, 127, seconds) for seconds in (0.2, 0.61, 1.003)]
    assert error_db(late(bursts(), RATE, midi=moves), plain) < -60
    assert change_db(plain[:, -RATE // 10 :], bursts()[:, -RATE // 10 :]) == pytest.approx(-15, abs=0.1)


def test_the_gate_judges_for_itself_once_the_denoiser_has_failed(monkeypatch):
    chain = Chain([Denoiser(depth_db=0), SpeechGate(depth_db=30)])
    stream = chain.open_stream(StreamSpec(RATE, 1, 256, live=True))
    stream.process(bursts())
    monkeypatch.setattr(chain[0], "process_block", lambda *_: 1 / 0)
    result = stream.process(bursts())
    assert change_db(result, bursts()) > -1 and chain.readings()["speechgate"]["gain_reduction_db"] > 5


def test_the_gate_shuts_as_slowly_as_it_is_told():
    effect = SpeechGate(depth_db=20, release_ms=2000)
    streamed(effect, bursts(), RATE, [128])
    assert 1 < effect.readings()["gain_reduction_db"] < 4
