"""DAWproject, which Bitwig, Studio One and Cubase open: a zip of XML and the audio."""

import zipfile
from importlib.metadata import version
from pathlib import Path
from xml.etree.ElementTree import Element, SubElement, indent, tostring

from bridge.daw.project import Project, Stem
from bridge.files.atomic import Placement, placing
from bridge.files.errors import explained
from bridge.files.names import printable
from effects.music.tempo_map import TempoMap


def write_dawproject(project: Project, path: Path, *, overwrite: bool) -> Placement:
    metadata = Element("MetaData")
    _add(metadata, "Title").text = printable(project.title)
    with (
        placing(path, overwrite=overwrite) as output,
        explained("write", path),
        zipfile.ZipFile(output.temporary, "w") as archive,
    ):
        for name, root in (("project.xml", _project(project)), ("metadata.xml", metadata)):
            indent(root)
            archive.writestr(name, tostring(root, "UTF-8", xml_declaration=True), zipfile.ZIP_DEFLATED)
        for stem in project.stems:
            archive.write(stem.path, _member(stem))
    return output


def _member(stem: Stem) -> str:
    return f"audio/{stem.path.name}"


def _add(parent: Element, tag: str, **attributes: object) -> Element:
    return SubElement(parent, tag, {name: printable(str(value)) for name, value in attributes.items()})


def _project(project: Project) -> Element:
    root = Element("Project", version="1.0")
    _add(root, "Application", name="Vocalboard", version=version("vocalboard"))
    transport = _add(root, "Transport")
    (_, bpm), (_, numerator, denominator) = project.tempo_map.tempos[0], project.tempo_map.metres[0]
    _add(transport, "Tempo", id="tempo", name="Tempo", unit="bpm", min=10, max=1000, value=bpm)
    _add(transport, "TimeSignature", id="metre", numerator=numerator, denominator=denominator)
    structure, arrangement = _add(root, "Structure"), _add(root, "Arrangement")
    lanes = _add(arrangement, "Lanes", timeUnit="beats")
    _add_changes(arrangement, project.tempo_map)
    length = project.beats(project.duration_s)

    def clip(track_id: str, name: str, content: str, channels: int, unit: str) -> Element:
        _track(
            structure, track_id, name, content, audioChannels=channels, role="regular", destination="master"
        )
        clips = _add(_add(lanes, "Lanes", track=track_id), "Clips")
        return _add(clips, "Clip", name=name, time=0.0, duration=length, contentTimeUnit=unit, playStart=0.0)

    for number, stem in enumerate(project.stems, 1):
        facts = {"channels": stem.channels, "sampleRate": project.sample_rate, "duration": project.duration_s}
        audio = _add(clip(f"audio{number}", stem.name, "audio", stem.channels, "seconds"), "Audio", **facts)
        _add(audio, "File", path=_member(stem))
        if stem.notes:
            notes = _add(clip(f"notes{number}", f"{stem.name} MIDI", "notes", 2, "beats"), "Notes")
            for start_s, end_s, channel, key, velocity in stem.notes:
                times = {
                    "time": project.beats(start_s),
                    "duration": project.beats(end_s) - project.beats(start_s),
                }
                _add(notes, "Note", **times, channel=channel, key=key, vel=round(velocity / 127, 6))
    channels = max(2, *(stem.channels for stem in project.stems))
    _track(structure, "main", "Master", "audio notes", id="master", audioChannels=channels, role="master")
    return root


def _add_changes(arrangement: Element, tempo_map: TempoMap) -> None:
    if len(tempo_map.tempos) > 1:
        points = _add(arrangement, "TempoAutomation", timeUnit="beats", unit="bpm")
        _add(points, "Target", parameter="tempo")
        for start_s, bpm in tempo_map.tempos:
            _add(
                points, "RealPoint", time=round(tempo_map.beats(start_s), 4), value=bpm, interpolation="hold"
            )
    if len(tempo_map.metres) > 1:
        points = _add(arrangement, "TimeSignatureAutomation", timeUnit="beats")
        _add(points, "Target", parameter="metre")
        for start_s, numerator, denominator in tempo_map.metres:
            at = round(tempo_map.beats(start_s), 4)
            _add(points, "TimeSignaturePoint", time=at, numerator=numerator, denominator=denominator)


def _track(structure: Element, track_id: str, name: str, content: str, **attributes: object) -> None:
    track = _add(structure, "Track", id=track_id, name=name, contentType=content, loaded="true")
    channel = _add(track, "Channel", solo="false", **attributes)
    _add(channel, "Mute", name="Mute", value="false")
    _add(channel, "Pan", name="Pan", unit="normalized", min=0, max=1, value=0.5)
    _add(channel, "Volume", name="Volume", unit="linear", min=0, max=2, value=1)
