import io
import os
import zipfile
from importlib import import_module
from importlib.util import find_spec
from pathlib import Path
from xml.etree import ElementTree

import mido
import numpy as np
import pyloudnorm
import pytest
import soundfile
import wavinfo
import xmlschema
from scipy.signal import resample_poly, sawtooth

from bridge import RenderJob, render_remix
from bridge.files.midi import write_midi
from bridge.remix import sources
from effects import InputError
from tests.support.cli import succeeds
from tests.support.needs import require
from tests.support.remixes import arrangement_of
from tests.support.signals import (
    RATE,
    db,
    error_db,
    noise,
    notes_heard,
    off,
    on,
    part,
    rms,
    sine,
    sung,
    vowel,
)

ODD_NAMES = ['He said "hi" & <left>', "../../up/out", "合唱 Ünï", 'it\'s "all" `three`', "a\nb", "CON", "con"]


@pytest.fixture(autouse=True)
def files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("VOCALBOARD_STEM_CACHE_GB", "0")
    Path("in").mkdir()
    soundfile.write("in/voice.wav", vowel(2, formants=((500, 500),)), RATE, "FLOAT")
    soundfile.write("in/tone.wav", np.stack((sine(440, 1, 22050), sine(660, 1, 22050))).T, 22050, "FLOAT")
    soundfile.write("in/ones.wav", np.full(2 * RATE, 0.5), RATE, "FLOAT")
    write_midi(Path("in/notes.mid"), [on(50), off(50, 1), on(55, 1)], 1.5, 90)


def remix(*tracks, top="", master="", **options):
    text = (
        f"version = 1\n{top}\n" + "".join(f"[[track]]\n{each}\n" for each in tracks) + f"[master]\n{master}"
    )
    Path("in/remix.toml").write_text(text, encoding="utf-8")
    return render_remix("in/remix.toml", "out", **options)


def read(name):
    return soundfile.read(f"out/{name}.wav", dtype="float32", always_2d=True)[0].T


def test_stems_are_converted_aligned_and_sum_to_the_mix():
    remix(
        'source = "voice.wav"\npreset = "vocoder"\nmidi = "notes.mid"\nstart_s = 0.5\npan = -1',
        "source = '.\\tone.wav'\ngain_db = -6\nstart_s = 1\nchain = [{effect = 'HPREmphasizer'}]",
        'name = "off"\nsource = "ones.wav"\nmute = true',
        top="tail_s = 0.25",
        master="chain = [{effect = 'Invert'}, {effect = 'BrickwallLimiter', ceiling_db = 12}]",
    )
    voice, tone, muted, mix = map(read, ("stems/voice", "stems/tone", "stems/off", "mix"))
    assert voice.shape == tone.shape == muted.shape == mix.shape == (2, 2.75 * RATE)
    assert error_db(-mix, voice + tone) < -100 and not muted.any() and rms(voice[1]) < 1e-9
    assert [notes_heard(part(voice, at, at + 0.35)) for at in (0.1, 1, 1.6)] == [[], [50], [55]]
    assert error_db(part(tone[0], 1.1, 1.9), part(sine(440, 1), 0.1, 0.9) * 10 ** (-6 / 20)) < -100
    assert not list(Path("out").glob(".*"))


def test_solo_chords_and_another_track_as_the_carrier():
    soundfile.write("in/saw.wav", 0.3 * sawtooth(2 * np.pi * 220 * np.arange(RATE) / RATE), RATE)
    remix(
        'name = "carried"\nsource = "voice.wav"\npreset = "vocoder"\ncarrier = "saw"\nsolo = true',
        'name = "typed"\nsource = "voice.wav"\npreset = "vocoder"\nchords = "C:1 Dm:1"\n'
        "solo = true\nset = {vocoder.transpose_semitones = 2}",
        'source = "saw.wav"',
        top="bpm = 60",
    )
    assert notes_heard(part(read("stems/carried"), 0.3, 1)) == [57] and not read("stems/saw").any()
    assert notes_heard(part(read("stems/typed"), 1.3, 2)) == [52, 55, 59]


def test_automation_keeps_time_behind_latency():
    lane = "[[track.automation]]\ntarget = '{}'\npoints = {}\n"
    remix(
        "name = 'a'\nsource = 'ones.wav'\nchain = [{effect = 'HPREmphasizer'}, {effect = 'Gain'}]\n"
        + lane.format("gain.gain_db", [[0.5, 0], [1.5, -20]]),
        "name = 'b'\nsource = 'ones.wav'\n" + lane.format("gain_db", [[0.5, 0], [1.5, -20]]),
    )
    for name in "ab":
        levels = [db(read(f"stems/{name}")[0, round(at * RATE)] / 0.5) for at in (0.4, 1, 1.7)]
        assert levels == pytest.approx([0, -10, -20], abs=0.02)


def test_a_song_is_separated_once_and_its_stems_give_it_back(monkeypatch):
    song, calls, split_file = (
        sung([60, 64], 1, RATE, vibrato_cents=50) + noise(2, level=0.02),
        [],
        sources.split_file,
    )
    soundfile.write("in/song.wav", song, RATE, "FLOAT")
    monkeypatch.setattr(
        sources, "split_file", lambda *given, **named: calls.append(1) or split_file(*given, **named)
    )
    told = []
    stems = ("vocals", "accompaniment", "percussive")
    remix(*(f'source = "song.wav"\nstem = "{each}"\nmethod = "auditory"' for each in stems), tell=told.append)
    assert len(calls) == 2 and "auditory" in told[0]
    assert error_db((read("stems/vocals") + read("stems/accompaniment"))[0], song) < -100
    assert rms(read("stems/vocals")) > 0.8 * rms(song)


DUCKED = 'source = "ones.wav"\nside_chain = "TONE"\nchain = [{effect = "Ducker", attack_ms = 1}]'


def test_a_side_chain_is_a_later_track_before_its_fader():
    result = remix(
        DUCKED,
        'source = "tone.wav"\nstart_s = 1\nmute = true\ngain_db = -60',
        'source = "voice.wav"\nside_chain = "ones"',
    )
    assert (part(read("stems/ones"), 0, 1) == 0.5).all()
    assert db(part(read("stems/ones"), 1.01, 2).max() / 0.5) == pytest.approx(-12, abs=0.05)
    assert [each for each in result.warnings if "side chain" in each] == [
        "voice: no effect listens to its side chain. Add a Ducker."
    ]


@pytest.mark.parametrize("lufs", [-23, -12])
def test_the_loudness_target_is_met_under_the_ceiling(lufs):
    soundfile.write(
        "in/peaky.wav", (noise(6, channels=2) * np.abs(sine(1, 6, level=1)) ** 3).T, RATE, "FLOAT"
    )
    result = remix('source = "peaky.wav"', master=f"loudness_lufs = {lufs}\ntrue_peak_db = -1.5")
    assert result.warnings == []
    assert pyloudnorm.Meter(RATE).integrated_loudness(read("mix").T) == pytest.approx(lufs, abs=0.25)
    assert db(np.abs(resample_poly(read("mix"), 4, 1, axis=1)).max()) <= -1.5


@pytest.mark.parametrize(
    ("tracks", "message"),
    [
        ([], "1 to 128 tracks"),
        (['sorce = "voice.wav"'], "track 1: .*Did you mean 'source'"),
        (['source = "vioce.wav"'], "Did you mean 'voice.wav'"),
        (['source = "voice.wav"\nstem = "vocal"'], "Did you mean 'vocals'"),
        (['source = "voice.wav"\npan = 3'], "from -1 to 1"),
        (['source = """in\\tone.wav"""'], "single quotes"),
        (['source = "voice.wav"\npreset = "vocoder"\ncarrier = "voice"'], "circle"),
        (
            ['source = "voice.wav"\nside_chain = "ones"', 'source = "ones.wav"\nside_chain = "voice"'],
            "circle",
        ),
        (['source = "voice.wav"', 'source = "ones.wav"\nside_chain = "vioce"'], "Did you mean 'voice'"),
        (
            ['source = "voice.wav"\nautomation = [{target = "pan", points = [[1, 0], [0, 1]]}]'],
            "order of time",
        ),
    ],
)
def test_mistakes_are_found_before_anything_is_written(tracks, message):
    with pytest.raises(InputError, match=f"remix.toml: .*{message}"):
        remix(*tracks)
    assert not Path("out").exists()


def odd_tracks():
    quoted = [name.replace('"', '\\"').replace("\n", "\\n") for name in ODD_NAMES]
    return [f'name = "{name}"\nsource = "tone.wav"' for name in quoted] + [
        'source = "voice.wav"\nmidi = "notes.mid"\nstart_s = 1'
    ]


def test_a_dawproject_is_valid_and_plays_the_mix(corpus, tmp_path):
    schemas = corpus.parent / "schemas" / "dawproject"
    require(schemas.is_dir(), f"the DAWproject schemas are not at {schemas}")
    result = remix(*odd_tracks(), top='title = "../A & B"', project="dawproject")
    assert sorted(path.name for path in tmp_path.iterdir()) == [
        "in",
        "out",
    ] and result.project.parent == Path("out")
    with zipfile.ZipFile(result.project) as archive:
        for name in ("Project", "MetaData"):
            xmlschema.XMLSchema(schemas / f"{name}.xsd").validate(
                archive.read(f"{name.lower()}.xml").decode()
            )
        root = ElementTree.fromstring(archive.read("project.xml"))
        played = sum(
            soundfile.read(io.BytesIO(archive.read(each.get("path"))))[0] for each in root.iter("File")
        )
    assert error_db(played.T, read("mix")) < -100
    assert [each.get("name") for each in root.iter("Track")][:7] == [
        name.replace("\n", " ") for name in ODD_NAMES
    ]
    assert float(root.find("Transport/Tempo").get("value")) == 90
    notes = [[float(each.get(key)) for key in ("time", "duration", "key")] for each in root.iter("Note")]
    np.testing.assert_allclose(notes, [[1.5, 1.5, 50], [3, 0.75, 55]], atol=1e-3)


def values(node, key):
    """Those of every line with that key, at any depth."""
    for child in node.children:
        if not isinstance(child, list):
            yield from values(child, key)
        elif child[0] == key:
            yield child[1:]


@pytest.fixture
def rppxml():
    require(find_spec("rppxml"), "rppxml has no wheel for this Python and system")
    return import_module("rppxml")


def test_a_reaper_project_reads_back_and_plays_the_mix(rppxml):
    project = rppxml.loads(remix(*odd_tracks(), project="reaper").project.read_text(encoding="utf-8"))
    names = [name for (name,) in values(project, "NAME")][::2]
    assert names[:3] == ODD_NAMES[:3] and names[3] == "it's \"all\" 'three'" and len(names) == 9
    paths = [path for (path,) in values(project, "FILE")]
    assert all(path.startswith("stems/") and path.count("/") == 1 for path in paths) and len(set(paths)) == 8
    assert error_db(sum(soundfile.read(f"out/{path}")[0] for path in paths).T, read("mix")) < -100
    assert [int(each[0]) for each in values(project, "E")][:4] == [1440, 1440, 0, 720]


def test_stems_keep_the_sources_time_reference(corpus, rppxml):
    source = corpus / "formats/wavinfo/PT A101_4.A1.wav"
    reference = wavinfo.WavInfoReader(source).bext.time_reference
    succeeds("split", source, "-o", "split", "--into", "hp", "--project", "reaper")
    assert reference > 0 and wavinfo.WavInfoReader("split/harmonic.wav").bext.time_reference == reference
    assert list(values(rppxml.load("split/PT A101_4.A1.rpp"), "FILE")) == [
        ["harmonic.wav"],
        ["percussive.wav"],
    ]
    remix(f"name = 'a'\nsource = '{source}'\nstart_s = 1")
    assert (
        wavinfo.WavInfoReader("out/stems/a.wav").bext.time_reference
        == reference - soundfile.info(source).samplerate
    )


def test_projects_carry_the_tempo_map_and_the_metres(corpus, rppxml):
    file = mido.MidiFile(ticks_per_beat=480)
    file.add_track().extend(
        [
            mido.MetaMessage("time_signature", numerator=3, denominator=4),
            mido.MetaMessage("set_tempo", tempo=500_000),
            mido.MetaMessage("set_tempo", tempo=250_000),
            mido.MetaMessage("set_tempo", tempo=400_000, time=1440),
            mido.MetaMessage("time_signature", numerator=6, denominator=8),
            mido.Message("note_on", note=64),
            mido.Message("note_off", note=64, time=480),
        ]
    )
    file.save("in/waltz.mid")
    Path("in/waltz.toml").write_text('version = 1\ntrack = [{source = "voice.wav", midi = "waltz.mid"}]')
    with zipfile.ZipFile(render_remix("in/waltz.toml", "one", project="dawproject").project) as archive:
        text = archive.read("project.xml").decode()
    xmlschema.XMLSchema(corpus.parent / "schemas/dawproject/Project.xsd").validate(text)

    def found(tag, *keys):
        return [[float(each.get(key)) for key in keys] for each in ElementTree.fromstring(text).iter(tag)]

    assert found("RealPoint", "time", "value") == [[0, 240], [3, 150]]
    assert found("TimeSignaturePoint", "time", "numerator", "denominator") == [[0, 3, 4], [3, 6, 8]]
    np.testing.assert_allclose(found("Note", "time", "duration"), [[3, 1]], atol=1e-3)

    project = rppxml.loads(render_remix("in/waltz.toml", "two", project="reaper").project.read_text("utf-8"))
    assert list(values(project, "TEMPO")) == [[240, 3, 4]]
    assert list(values(project, "PT")) == [[0, 240, 1, 0x40003], [0.75, 150, 1, 0x80006]]
    assert [int(each[0]) for each in values(project, "E")][:2] == [2880, 960]


def test_an_impulse_response_is_never_overwritten_and_a_silent_stem_is_named():
    Path("out").mkdir()
    soundfile.write("out/mix.wav", np.ones(9) / 9, 48000)
    hall = 'chain = [{effect = "Convolution", impulse_response_filename = "../out/mix.wav"}]'
    Path("in/hall.toml").write_text(f"version = 1\n{hall}")
    Path("in/wet.toml").write_text(
        'version = 1\ntrack = [{source = "voice.wav", preset = "hall.toml", mute = true}]'
    )
    with pytest.raises(InputError, match="also an input"):
        render_remix("in/wet.toml", "out", overwrite=True)
    with pytest.raises(InputError, match="also an input"):
        RenderJob("in/voice.wav", "out/mix.wav", "in/hall.toml", overwrite=True).run()
    assert soundfile.info("out/mix.wav").frames == 9
    assert render_remix("in/wet.toml", "elsewhere").warnings == [
        "mute or solo leaves these stems silent: voice."
    ]


def test_a_late_tempo_map_still_changes_on_a_bar_line():
    changes = [
        mido.MetaMessage("time_signature", numerator=3),
        mido.MetaMessage("set_tempo", tempo=400_000, time=1440),
    ]
    mido.MidiFile(tracks=[mido.MidiTrack(changes)]).save("in/late.mid")
    Path("in/late.toml").write_text(
        'version = 1\ntrack = [{source = "voice.wav", midi = "late.mid", start_s = 1}]'
    )
    tempo_map = arrangement_of(Path("in/late.toml")).grid.for_projects()
    assert [tempo_map.beats(each.start_s) for each in tempo_map.tempos] == pytest.approx([0, 3, 6])


def test_what_a_killed_render_left_goes_after_a_day():
    for name in (".vocalboard-work-old", ".vocalboard-work-busy", ".vocalboard-notes"):
        Path("out", name).mkdir(parents=True)
        Path("out", name, "stem.wav").touch()
        if "busy" not in name:
            os.utime(Path("out", name), (0, 0))
    remix('source = "voice.wav"')
    assert {each.name for each in Path("out").glob(".*")} == {".vocalboard-work-busy", ".vocalboard-notes"}


def test_files_that_appear_meanwhile_are_kept_and_the_project_plays_ours():
    theirs = [Path("out", name) for name in ("stems/a.wav", "mix.wav", "remix.rpp")]

    def appear(_):
        theirs[0].parent.mkdir(exist_ok=True)
        for path in theirs:
            path.write_text("theirs")

    tracks = (f'name = "{name}"\nsource = "tone.wav"\ngain_db = -12' for name in ("a", "a 2"))
    result = remix(*tracks, project="reaper", progress=appear)
    assert {path.read_text() for path in theirs} == {"theirs"}
    written = [*(stem.path for stem in result.stems), result.mix.path, result.project]
    assert [path.name for path in written] == ["a 3.wav", "a 2.wav", "mix 2.wav", "remix 2.rpp"]
    assert len(result.warnings) == 3 and all("appeared meanwhile" in text for text in result.warnings)
    assert '"stems/a 3.wav"' in result.project.read_text() and rms(read("mix 2")) > 0


def test_what_an_earlier_render_left_is_named_and_kept():
    remix('name = "old"\nsource = "tone.wav"', project="dawproject")
    (warning,) = remix('name = "new"\nsource = "tone.wav"', overwrite=True).warnings
    assert "old.wav" in warning and "remix.dawproject" in warning and "new.wav" not in warning
    assert Path("out/stems/old.wav").exists()


@pytest.mark.only_on("linux", "darwin")
def test_128_tracks_need_no_more_open_files_than_a_mac_allows():
    import resource

    soundfile.write("in/short.wav", noise(0.05, level=0.002), RATE, "FLOAT")
    kinds = ("stem = 'percussive'", "source_bpm = 100", "preset = 'vocoder'\ncarrier = '0'", *[""] * 13)
    tracks = [f"name = '{number}'\nsource = 'short.wav'\n{kinds[number % 16]}" for number in range(128)]
    limits = resource.getrlimit(resource.RLIMIT_NOFILE)
    resource.setrlimit(resource.RLIMIT_NOFILE, (256, limits[1]))
    try:
        result = remix(*tracks, project="dawproject")
    finally:
        resource.setrlimit(resource.RLIMIT_NOFILE, limits)
    assert error_db(sum(read(f"stems/{number}") for number in range(128)), read("mix")) < -100
    with zipfile.ZipFile(result.project) as archive:
        assert len(archive.namelist()) == 130
