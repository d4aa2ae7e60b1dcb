"""The studio's edits, as changes to a remix's text, and its player, all in this process."""

from functools import partial
from pathlib import Path

import numpy as np
import pytest
import soundfile

from bridge.app.studio import clip_edits, rack_edits, strip_edits
from bridge.app.studio.player import Player, Request, Update
from bridge.app.studio.prepared import Prepared, StripKeys
from bridge.app.studio.regridding import regridding
from bridge.app.studio.songs import Wanted, mashing_up
from bridge.presets.plan import Recipe
from bridge.remix.arrange import arranged
from bridge.remix.cache import Cache
from bridge.remix.document import RemixDocument
from bridge.remix.facts import Facts
from bridge.remix.routing import Patch
from bridge.remix.sources import Sources
from effects import InputError
from effects.music.key import Key
from effects.music.song_map import SongMap
from tests.support.remixes import Mixed, write_remix
from tests.support.signals import RATE, error_db, noise, notes_heard, rms, vowel

BEATS = [(0.25 + beat / 2, (beat + 3) % 4 + 1) for beat in range(15)]
SONG = SongMap.of_recording(8, BEATS, [(0, "C"), (2.75, "G")], [(0, Key(0, "major"))])
"""At 120 bpm, with a pickup of one beat, and bar 1 at 0.75 s."""
A = "source = 'a.wav' # the song\n"


@pytest.fixture(autouse=True)
def files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("VOCALBOARD_CACHE", str(tmp_path / "cache"))
    soundfile.write("a.wav", noise(8, 8000), 8000, "FLOAT")
    soundfile.write("b.wav", noise(8, 8000, seed=1), 8000, "FLOAT")


class Open:
    """A remix in which every song is heard as `SONG`."""

    def __init__(self, *tracks, **parts):
        self.take(RemixDocument.read(write_remix(*tracks, **parts)))

    def take(self, document):
        facts = Facts(songs={track.song.file: SONG for track in document.remix.tracks})
        facts.learn(document.remix, lambda _: None)
        if before := getattr(self, "arrangement", None):
            document = document.edited(regridding(before, document.remix, partial(arranged, facts=facts)))
        self.document, self.remix, self.arrangement = (
            document,
            document.remix,
            arranged(document.remix, facts),
        )
        return self

    def edit(self, make_change, *arguments, **named):
        return self.take(self.document.edited(make_change(self.arrangement, *arguments, **named)))

    def route(self, make_change, *arguments):
        return self.take(self.document.edited(make_change(self.remix, *arguments)))

    def rack(self, edit, *arguments):
        return self.take(edit(self.document, *arguments))

    def clips(self, track=0):
        """Each one's start and end, and where it begins in its source."""
        clips = self.arrangement.lanes[track].placed.clips
        return [
            tuple(round(at_s, 4) for at_s in (clip.start_s, clip.end_s, clip.timing.from_s)) for clip in clips
        ]

    def update(self):
        sources = Sources(self.arrangement.recordings, Cache(Path()), Path(), print, lambda _: None)
        made = {
            sound: source for some in sources.made(self.arrangement.sounds) for sound, source in some.items()
        }
        return Update(1, self.arrangement, Prepared(sources=made))


@pytest.mark.parametrize(
    ("top", "lines", "start_s"),
    [
        ("", "", 0),
        ("bpm = 'auto'", "", 0),
        ("bpm = 120", "source_bpm = 'auto'", 1.25),
        ("", "source_bpm = 120", 0),
    ],
)
def test_clips_are_split_moved_copied_trimmed_faded_and_removed(top, lines, start_s):
    remix = Open(A + lines, top=top)

    def clips():
        return [
            (round(start - start_s, 4), round(end - start_s, 4), source)
            for start, end, source in remix.clips()
        ]

    remix.edit(clip_edits.splitting, [(0, 0)], start_s + 3)
    assert clips() == [(0, 3, 0), (3, 8, 3)]
    remix.edit(clip_edits.moving, [(0, 1)], 3, 5, copies=False)
    remix.edit(clip_edits.moving, [(0, 0)], 0, 10, copies=True)
    assert clips() == [(0, 3, 0), (10, 13, 0), (5, 10, 3)]
    remix.edit(clip_edits.fading, [(0, 2)], "end", 4)
    remix.edit(clip_edits.trimming, [(0, 2)], "start", start_s + 7)
    remix.edit(clip_edits.trimming, [(0, 1)], "end", 99)
    remix.edit(clip_edits.removing, [(0, 0)])
    assert clips() == [(10, 18, 0), (7, 10, 5)]
    assert remix.arrangement.lanes[0].placed.clips[1].fade_out_s == pytest.approx(3, abs=0.001)
    remix.edit(clip_edits.moving, [(0, 0), (0, 1)], 50, 0, copies=False)
    assert remix.clips() == [(3, 11, 0), (0, 3, 5)]
    remix.edit(clip_edits.removing, [(0, 0), (0, 1)])
    assert remix.clips() == [] and "# the song" in remix.document.text


def test_a_split_loop_goes_on_as_it_did():
    remix = Open(f"{A}from_s = 1\nto_s = 3\nloop = 4").edit(clip_edits.splitting, [(0, 0)], 2.5)
    assert remix.clips() == [(0, 2.5, 1), (2.5, 4, 1.5), (4, 8, 1)]


def test_an_edit_of_one_clip_moves_no_other():
    remix = Open(f"{A}clip = [{{to_s = 1}}, {{to_s = 2}}]").edit(clip_edits.removing, [(0, 0)])
    assert remix.clips() == [(1, 3, 0)]
    remix = Open(f"{A}source_bpm = 'auto'", "source = 'b.wav'\nsource_bpm = 'auto'\nfrom = 'bar 1'")
    before = remix.clips(1)
    assert remix.edit(clip_edits.removing, [(0, 0)]).clips(1) == before == [(2, 9.25, 0.75)]


def test_a_second_song_joins_an_arranged_one_in_time_and_in_key():
    remix = Open(A, top="bpm = 'auto'\nkey = 'auto'").edit(clip_edits.splitting, [(0, 0)], 4.75)
    tracks = Wanted.chosen("none").tracks(Path("b.wav"), Path())
    remix.edit(mashing_up, tracks, SONG)
    assert remix.clips(0) == [(1.25, 6, 0), (6, 9.25, 4.75)] and remix.clips(1) == [(1.25, 9.25, 0)]
    assert all(track.is_warped and track.follows_key for track in remix.remix.tracks)


@pytest.mark.parametrize("lines", ["", "source_bpm = 'auto'"], ids=["leading", "warped"])
@pytest.mark.parametrize(
    "edits",
    [
        [(None, "metre", "3/4")],
        [(0, "downbeat_s", 1.25)],
        [(0, "downbeat_s", 2.25), (0, "downbeat_s", None)],
        [(0, "source_bpm", "about 240"), (0, "source_bpm", "about 120")],
        [(0, "source_bpm", "about 60")],
        [(0, "source_bpm", "auto"), (None, "bpm", 240), (None, "bpm", 60)],
        [(None, "bpm", 110), (0, "source_bpm", None)],
    ],
    ids=str,
)
def test_a_song_that_was_only_split_goes_wherever_it_would_have_gone_whole(lines, edits):
    def after_the_edits(remix):
        for strip, key, value in edits:
            remix.route(strip_edits.setting, [strip], key, value)
        one, other = (lane.cuts[0].clip for lane in remix.arrangement.lanes[:2])
        assert len(remix.arrangement.lanes[0].cuts) == 1
        return one.timing.from_s, one.end_s - one.start_s, one.timing.remix_s(5) - other.timing.remix_s(5)

    tracks = (f"{A}{lines}\nstart = 'bar 3'", "source = 'b.wav'\nsource_bpm = 'auto'\nstart = 'bar 3'")
    whole = after_the_edits(Open(*tracks, top="bpm = 'auto'"))
    split = Open(*tracks, top="bpm = 'auto'").edit(clip_edits.splitting, [(0, 0)], 8)
    assert after_the_edits(split) == pytest.approx(whole, abs=1e-3)


def test_a_moved_clip_stays_as_many_of_its_songs_bars_from_home():
    remix = Open(f"{A}source_bpm = 'auto'", top="bpm = 120").edit(clip_edits.splitting, [(0, 0)], 6)
    remix.edit(clip_edits.moving, [(0, 1)], 6, 8, copies=False)
    assert remix.route(strip_edits.setting, [0], "source_bpm", "about 240").clips() == [
        (0.5, 10, 0),
        (14, 20.5, 4.75),
    ]


def test_a_corrected_chord_goes_along_with_its_clip_and_its_key_and_can_be_taken_back():
    remix = Open(f"{A}transpose_semitones = 2\nstart_s = 10", "source = 'a.wav'\nmute = true")

    def chords():
        return [(round(chord.start_s, 3), chord.symbol) for chord in remix.arrangement.chords]

    remix.edit(strip_edits.correcting_a_chord, 14, 99, "Bm7")
    remix.edit(strip_edits.correcting_a_chord, 12.75, 14, "N.C.")
    assert chords() == [(10, "D"), (12.75, "N.C."), (14, "Bm7")]
    remix.route(strip_edits.removing, 0)
    assert chords() == [(0, "C"), (2.75, "N.C."), (4, "Am7")]
    remix.edit(strip_edits.correcting_a_chord, 2.75, 4, "")
    assert chords() == [(0, "C"), (2.75, "G"), (4, "Am7")]
    with pytest.raises(InputError, match="no song plays there"):
        remix.edit(strip_edits.correcting_a_chord, 9, 10, "C")


def test_routing_follows_a_new_name_and_is_undone_with_its_bus():
    remix = Open(f"{A}# about b", "source = 'b.wav'").route(strip_edits.adding_a_bus)
    remix.route(strip_edits.sending, 0, 2, -9).route(strip_edits.linking, 1, "output", 2)
    remix.route(strip_edits.linking, 2, "side_chain", 0)
    name = 'The "big" <one>.x = 1'
    remix.route(strip_edits.renaming, 2, name).route(strip_edits.renaming, 0, "Kick")
    kick, other, bus, _ = remix.remix.strips
    assert (kick.sends, other.output, bus.side_chain, bus.name) == (((2, -9),), 2, 0, name)
    with pytest.raises(InputError, match="circle"):
        remix.route(strip_edits.linking, 0, "side_chain", 2)
    with pytest.raises(InputError, match="another track's"):
        remix.route(strip_edits.renaming, 1, "kick")
    kick, other, _ = remix.route(strip_edits.removing, 2).remix.strips
    assert (kick.sends, other.output) == ((), 2) and "# the song\n" in remix.document.text
    assert "# about b" in remix.document.text


@pytest.mark.parametrize(
    "given", ["set = {reverb.wet_level = 0.1}", "[track.set]\nReverb.Wet_Level = 0.1 # soft"]
)
def test_pedals_change_a_preset_by_set_until_its_effects_must_be_written_out(given):
    remix = Open(f"{A}preset = 'robot-choir'\n{given}").rack(rack_edits.with_value, 0, "vocoder.mix", 0.5)
    remix.rack(rack_edits.with_effect, 0, Recipe("Delay"))
    remix.rack(rack_edits.with_value, 0, "delay.delay_seconds", "1/8 dotted")
    track = remix.remix.tracks[0]
    assert track.chain.preset.stem == "robot-choir" and track.chords == "auto"
    remix.rack(rack_edits.without_effect, 0, "highpassfilter").rack(
        rack_edits.with_effect_moved, 0, "delay", -1
    )
    chain = remix.remix.tracks[0].chain
    assert not chain.preset and [node.id for node in chain.plan.nodes] == ["vocoder", "delay", "reverb"]
    values = [chain.plan.node(name).value(key) for name, key in (("vocoder", "mix"), ("reverb", "wet_level"))]
    assert values == [0.5, 0.1] and "# the song" in remix.document.text
    remix.rack(rack_edits.with_preset, 0, None).rack(rack_edits.with_effect, 1, Recipe("Gain"))
    assert [len(strip.chain.plan.nodes) for strip in remix.remix.strips] == [0, 1]


def test_a_preset_that_cannot_take_the_carrier_is_refused():
    remix = Open(f"{A}preset = 'vocoder'\ncarrier = 'b'", "source = 'b.wav'")
    with pytest.raises(InputError, match="has a carrier but no vocoder"):
        remix.rack(rack_edits.with_preset, 0, "radio")


def test_only_what_a_strip_hears_is_in_its_key():
    def keys(other, top=""):
        remix = Open(
            f"{A}side_chain = 'b'\nchain = [{{effect = 'Ducker'}}]", f"source = 'b.wav'\n{other}", top=top
        )
        return [
            key.sound for key in StripKeys(remix.arrangement, sources).under(Patch.as_written(remix.remix))
        ]

    sources = Open(A, "source = 'b.wav'").update().prepared.sources
    first = keys("")
    assert keys("# a remark", top="title = 'x'") == first
    assert np.not_equal(keys("gain_db = -3"), first).tolist() == [False, False, True]
    assert np.not_equal(keys("to_s = 7"), first).all()


def test_the_player_gives_the_export_from_anywhere_and_follows_a_hand_at_once():
    latent = "chain = [{effect = 'HPREmphasizer', harmonic_db = -6}]"
    remix = Open(
        f"{A}send = {{Bus = -6}}\nfrom_s = 1\nto_s = 3\nloop = 3",
        f"source = 'b.wav'\n{latent}",
        buses=[f"name = 'Bus'\n{latent}"],
        top="sample_rate = 11025",
        master="chain = [{effect = 'Compressor', threshold_db = -30, ratio = 2, release_ms = 20}]",
    )
    heard, player = Mixed(remix.document.path), Player()
    player.take(remix.update())
    for start in (0, 70_001, 72_001, 21_000):
        answer = player.answer(Request(0, start, start + 2000, {}))
        assert error_db(answer.audio[0], heard["mix"][start : start + 2000]) < -60
        assert answer.peaks[2][0] == pytest.approx(
            np.abs(heard["Bus"][start : start + 2000]).max(), abs=0.001
        )
    muted = player.answer(Request(0, 22_000, 24_000, {0: {"mute": True}, 1: {"gain_db": -60}}))
    assert rms(muted.audio) < 1e-6 and muted.peaks[0] == [0]


def test_the_player_takes_a_new_chord_in_the_middle_of_a_song():
    soundfile.write("voice.wav", np.tile(vowel(1, formants=((500, 500),)), 8), RATE)
    remix, player = Open("source = 'voice.wav'\npreset = 'vocoder'\nchords = 'auto'"), Player()
    for notes in ([55, 59, 62], [50, 53, 57]):
        player.take(remix.update())
        assert notes_heard(player.answer(Request(0, 6 * RATE, round(6.5 * RATE), {})).audio) == notes
        remix.edit(strip_edits.correcting_a_chord, 4, 8, "Dm")
