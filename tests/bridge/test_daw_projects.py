"""DAW projects, read back and played by small interpreters that share no code with the writers."""

import io
import zipfile
from dataclasses import dataclass, field
from importlib import import_module
from importlib.util import find_spec
from xml.etree import ElementTree

import numpy as np
import pytest
import soundfile
import xmlschema

from bridge.daw.export import project_path, write_project
from bridge.daw.items import items_of
from bridge.daw.project import Marker, Note, Project, Stem
from effects.music.tempo_map import Metre, Tempo, TempoMap
from tests.support.needs import require
from tests.support.signals import noise

RATE, SECONDS = 8000, 8


@dataclass
class Track:
    name: str
    is_muted: bool
    feeds: list = field(default_factory=list)
    """A track's key or "master", and a gain."""
    items: list = field(default_factory=list)
    """The start, the length and the offset in seconds, and the file's audio."""


@dataclass
class Opened:
    bpm: float
    tempos: list
    """Each is a beat and a tempo."""
    metres: list = field(default_factory=list)
    """Each is a beat, and the beats in a bar."""
    tracks: dict = field(default_factory=dict)
    markers: list = field(default_factory=list)
    note_beats: list = field(default_factory=list)

    def seconds(self, beat):
        ends = [start for start, _ in self.tempos[1:]] + [np.inf]
        spans = zip(self.tempos, ends, strict=True)
        return sum(max(0, min(beat, end) - start) * 60 / bpm for (start, bpm), end in spans)

    def bar_lines_s(self):
        beat = 0
        while (at_s := self.seconds(beat)) < SECONDS:
            yield at_s
            beat += [length for start, length in self.metres if start < beat + 1e-3][-1]

    def input_of(self, key):
        total = np.zeros((SECONDS * RATE, 2))
        for source, track in self.tracks.items():
            for target, gain in track.feeds:
                if target == key and not track.is_muted:
                    total += gain * self.input_of(source)
        for *times_s, audio in self.tracks[key].items if key != "master" else ():
            in_frames = RATE * np.array(times_s)
            assert in_frames == pytest.approx(in_frames.round(), abs=0.001)
            start, length, offset = in_frames.round().astype(int)
            total[start : start + length] += audio[offset : offset + length]
        return total

    def key_of(self, name):
        return next(key for key, track in self.tracks.items() if track.name == name)


def open_dawproject(path, schemas):
    with zipfile.ZipFile(path) as archive:
        files = {name: archive.read(name) for name in archive.namelist()}
    root = ElementTree.fromstring(files["project.xml"])
    schemas.validate(root)

    def numbers(element, *names):
        return [float(element.get(name)) for name in names]

    (bpm,) = numbers(root.find("Transport/Tempo"), "value")
    opened = Opened(bpm, [numbers(point, "time", "value") for point in root.iter("RealPoint")] or [(0, bpm)])
    for metre in (root.find("Transport/TimeSignature"), *root.iter("TimeSignaturePoint")):
        numerator, denominator = numbers(metre, "numerator", "denominator")
        opened.metres.append((float(metre.get("time", 0)), 4 * numerator / denominator))
    opened.markers = [(opened.seconds(*numbers(at, "time")), at.get("name")) for at in root.iter("Marker")]
    opened.note_beats = [float(note.get("time")) for note in root.iter("Note")]
    for element in root.findall("Structure/Track")[:-1]:
        channel = element.find("Channel")
        track = Track(element.get("name"), channel.find("Mute").get("value") == "true")
        track.feeds = [(channel.get("destination"), 1)]
        for send in channel.findall("Sends/Send[@type='post']"):
            track.feeds.append((send.get("destination"), *numbers(send.find("Volume"), "value")))
        for clip in root.findall(f".//Lanes[@track='{element.get('id')}']/Clips/Clip[Audio]"):
            beat, beats, offset_s = numbers(clip, "time", "duration", "playStart")
            audio = soundfile.read(io.BytesIO(files[clip.find("Audio/File").get("path")]))[0]
            start_s = opened.seconds(beat)
            track.items.append((start_s, opened.seconds(beat + beats) - start_s, offset_s, audio))
        opened.tracks[channel.get("id", element.get("id"))] = track
    return opened


def open_reaper(path, rppxml):
    def lines(block, word):
        return [line[1:] for line in block.children if isinstance(line, list) and line[0] == word]

    def blocks(block, name):
        return [child for child in block.children if getattr(child, "name", None) == name]

    def first(block, word, default=0):
        return (lines(block, word) or [[default]])[0][0]

    root = rppxml.loads(path.read_text("utf-8"))
    ((bpm, numerator, denominator),) = lines(root, "TEMPO")
    opened = Opened(bpm, [(0, bpm)], [(0, 4 * numerator / denominator)])
    points = [point for envelope in blocks(root, "TEMPOENVEX") for point in lines(envelope, "PT")]
    assert len({point[0] for point in points}) == len(points)
    before_s = 0
    for at_s, bpm, _, *metre in points:
        beat, bpm_before = opened.tempos[-1]
        beat, before_s = beat + (at_s - before_s) * bpm_before / 60, at_s
        opened.tempos.append((beat, bpm))
        opened.metres += [(beat, 4 * (packed & 0xFFFF) / (packed >> 16)) for packed in metre]
    opened.markers = [(at_s, str(name).removeprefix(" ")) for _, at_s, name, _ in lines(root, "MARKER")]
    for place, block in enumerate(blocks(root, "TRACK")):
        track = opened.tracks[place] = Track(first(block, "NAME"), first(block, "MUTESOLO") == 1)
        if first(block, "MAINSEND", 1):
            track.feeds.append(("master", 1))
        for item in blocks(block, "ITEM"):
            (source,) = blocks(item, "SOURCE")
            if name := first(source, "FILE"):
                times_s = [first(item, word) for word in ("POSITION", "LENGTH", "SOFFS")]
                track.items.append((*times_s, soundfile.read(path.parent / name)[0]))
            else:
                opened.note_beats.append(int(first(source, "E")) / 960)
    for place, block in enumerate(blocks(root, "TRACK")):
        for source, mode, gain, pan, mute, *_ in lines(block, "AUXRECV"):
            assert (mode, pan, mute) == (0, 0, 0)
            opened.tracks[source].feeds.append((place, gain))
    return opened


@pytest.fixture
def schemas(corpus):
    return xmlschema.XMLSchema(corpus.parent / "schemas/dawproject/Project.xsd")


@pytest.fixture(params=["dawproject", "reaper"])
def reopened(request, tmp_path):
    if request.param == "reaper":
        require(find_spec("rppxml"), "rppxml has no wheel for this Python and system")
        open_project, helper = open_reaper, import_module("rppxml")
    else:
        open_project, helper = open_dawproject, request.getfixturevalue("schemas")

    def reopened(tempo_map, stems, **more):
        project = Project("song", tempo_map, RATE, SECONDS, stems, **more)
        path = write_project(project, project_path(tmp_path, "song", request.param), overwrite=True).path
        return open_project(path, helper)

    return reopened


@pytest.fixture
def stem(tmp_path):
    def stem(name, sounds_s=((0, SECONDS),), **more):
        audio = np.full((SECONDS * RATE, 2), 1e-8)
        for start_s, end_s in sounds_s:
            part = slice(round(start_s * RATE), round(end_s * RATE))
            audio[part] = noise(SECONDS, RATE, 2, seed=sum(name.encode())).T[part]
        soundfile.write(tmp_path / f"{name}.wav", audio, RATE, "FLOAT")
        return Stem(name, tmp_path / f"{name}.wav", 2, **more)

    return stem


def sound(stem):
    return soundfile.read(stem.path)[0]


def recorded_map(first_bar_s, metre=(4, 4)):
    """A tempo for each beat, and a change of metre after two bars."""
    lengths_s = np.random.default_rng(0).uniform(0.45, 0.55, 20).tolist()
    starts_s = (first_bar_s + np.cumsum([0, *lengths_s[:-1]])).tolist()
    tempos = [Tempo(start_s, 60 / length_s) for start_s, length_s in zip(starts_s, lengths_s, strict=True)]
    return TempoMap(tempos, [Metre(0, *metre), Metre(starts_s[8 * metre[0] // metre[1]], 2, 4)], first_bar_s)


def test_clips_buses_and_sends_play_what_feeds_the_master(reopened, stem):
    notes = [Note(1, 2, 0, 60, 90)]
    voice = stem(
        "voice", [(0.9, 3.5), (5, 6)], clips=[(1, 2), (1.5, 3), (5, 6)], notes=notes, sends=[(2, -12)]
    )
    drums = stem("drums", output=3, sends=[(2, 3)])
    hall = stem("hall", is_bus=True, output=3)
    group = stem("group", is_bus=True, sends=[(4, -6)])
    echo = stem("echo", is_bus=True)
    off_beat_change = TempoMap([Tempo(0, 97), Tempo(0.777, 143)], first_bar_s=0.3)
    project = reopened(off_beat_change, [voice, drums, hall, group, echo])
    for name, expected in {
        "hall": 10 ** (-12 / 20) * sound(voice) + 10 ** (3 / 20) * sound(drums),
        "group": sound(drums) + sound(hall),
        "echo": 10 ** (-6 / 20) * sound(group),
    }.items():
        np.testing.assert_allclose(project.input_of(project.key_of(name)), expected, atol=1e-6)
    np.testing.assert_allclose(
        project.input_of("master"), sound(voice) + sound(group) + sound(echo), atol=1e-6
    )
    assert [item[0] for item in project.tracks[project.key_of("voice")].items] == pytest.approx([0.9, 1.5, 5])
    bus, rendered = (project.tracks[project.key_of(name)] for name in ("group", "group (rendered)"))
    assert bus.feeds == rendered.feeds and not bus.items


@pytest.mark.parametrize(
    ("first_bar_s", "metre"), [(0, (4, 4)), (0.05, (4, 4)), (0.7, (3, 4)), (2.6, (4, 4)), (1.1, (6, 8))]
)
def test_a_recordings_bars_notes_and_chords_keep_their_times(reopened, stem, first_bar_s, metre):
    tempo_map = recorded_map(first_bar_s, metre)
    chords = [Marker(0, "N.C."), Marker(0.02, "F#m7/A"), Marker(4.4, '<b> & "C"\n>'), Marker(6, "!40004")]
    project = reopened(tempo_map, [stem("a", notes=[Note(0.03, 3, 0, 60, 90)])], markers=chords, bpm=120)
    bar_lines_s = np.array(list(project.bar_lines_s()))
    for bar in range(4):
        assert np.abs(bar_lines_s - tempo_map.bar_line_s(bar)).min() < 1e-4
    assert project.bpm == 120 and project.seconds(*project.note_beats) == pytest.approx(0.03, abs=0.001)
    times_s, names = zip(*project.markers, strict=True)
    assert times_s == pytest.approx([0, 0.02, 4.4, 6], abs=1e-4)
    assert names == ("N.C.", "F#m7/A", '<b> & "C" >', "!40004")


def test_a_typical_tempo_does_not_overrule_the_only_one(reopened, stem):
    assert reopened(TempoMap.steady(90), [stem("a")], bpm=120).bpm == 90


@pytest.mark.parametrize(
    ("clips", "sounds_s", "items"),
    [
        ([], [(1, 2)], [(0, 8)]),
        ([(1, 2), (4, 5)], [], [(1, 2), (4, 5)]),
        ([(1, 2), (4, 5)], [(1, 2), (2.5, 3), (3.9, 5), (7, 7.5)], [(1, 3), (3.9, 7.5)]),  # echoes
        ([(1, 2), (4, 5)], [(0.5, 6)], [(0.5, 4), (4, 6)]),  # a tail that reaches the next clip
        ([(1, 6), (2, 3)], [(1, 4)], [(1, 2), (2, 6)]),
        ([(1, 2), (1, 3), (7, 9), (9, 10)], [(1, 2)], [(1, 3), (7, 8)]),
    ],
)
def test_items_cover_their_clips_and_all_sound_without_overlapping(stem, clips, sounds_s, items):
    track = stem("a", sounds_s, clips=clips)
    assert items_of(track, Project("song", TempoMap.steady(120), RATE, SECONDS, [track])) == items
