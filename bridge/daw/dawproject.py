"""DAWproject, which Bitwig, Studio One and Cubase open: a zip of XML and the audio."""

import zipfile
from collections.abc import Sequence
from importlib.metadata import version
from pathlib import Path
from xml.etree.ElementTree import Element, SubElement, indent, tostring

from bridge.daw.items import items_of
from bridge.daw.project import Project, Stem
from bridge.files.atomic import Placement, placing
from bridge.files.errors import explained
from bridge.files.names import printable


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
    _, numerator, denominator = project.grid.metres[0]
    _add(transport, "Tempo", id="tempo", name="Tempo", unit="bpm", min=10, max=1000, value=project.header_bpm)
    _add(transport, "TimeSignature", id="metre", numerator=numerator, denominator=denominator)
    structure, arrangement = _add(root, "Structure"), _add(root, "Arrangement")
    lanes = _add(arrangement, "Lanes", timeUnit="beats")
    _add_markers(arrangement, project)
    _add_changes(arrangement, project)
    for index, stem in enumerate(project.stems):
        if stem.is_bus:
            _add_bus(structure, index, project)
        _add_audio(structure, lanes, f"audio{index + 1}", stem, project)
        if stem.notes:
            _add_notes(structure, lanes, f"notes{index + 1}", stem, project)
    channels = max(2, *(stem.channels for stem in project.stems))
    _track(structure, "main", "Master", "audio notes", id="master", audioChannels=channels, role="master")
    return root


def _add_bus(structure: Element, index: int, project: Project) -> None:
    bus = project.stems[index]
    is_group = any(stem.output == index for stem in project.stems)
    _track(
        structure, f"bus{index + 1}", bus.name, "audio", bus.sends, is_muted=True,
        id=_channel_id(index), audioChannels=bus.channels, role="submix" if is_group else "effect",
        destination=_channel_id(bus.output),
    )  # fmt: skip


def _add_audio(structure: Element, lanes: Element, track_id: str, stem: Stem, project: Project) -> None:
    _track(
        structure, track_id, stem.audio_track_name, "audio", stem.sends,
        audioChannels=stem.channels, role="regular", destination=_channel_id(stem.output),
    )  # fmt: skip
    clips = _add(_add(lanes, "Lanes", track=track_id), "Clips")
    facts = {"channels": stem.channels, "sampleRate": project.sample_rate, "duration": project.duration_s}
    for start_s, end_s in items_of(stem, project):
        times = _times(start_s, end_s, project)
        clip = _add(clips, "Clip", name=stem.name, **times, contentTimeUnit="seconds", playStart=start_s)
        _add(_add(clip, "Audio", **facts), "File", path=_member(stem))


def _add_notes(structure: Element, lanes: Element, track_id: str, stem: Stem, project: Project) -> None:
    name, whole = f"{stem.name} MIDI", _times(0.0, project.duration_s, project)
    _track(structure, track_id, name, "notes", audioChannels=2, role="regular", destination="master")
    clips = _add(_add(lanes, "Lanes", track=track_id), "Clips")
    notes = _add(_add(clips, "Clip", name=name, **whole, contentTimeUnit="beats", playStart=0.0), "Notes")
    for start_s, end_s, channel, key, velocity in stem.notes:
        times = _times(start_s, end_s, project)
        _add(notes, "Note", **times, channel=channel, key=key, vel=round(velocity / 127, 6))


def _times(start_s: float, end_s: float, project: Project) -> dict[str, float]:
    return {"time": project.beats(start_s), "duration": project.beats(end_s) - project.beats(start_s)}


def _add_markers(arrangement: Element, project: Project) -> None:
    if project.markers:
        markers = _add(arrangement, "Markers", timeUnit="beats")
        for start_s, name in project.placed_markers:
            _add(markers, "Marker", name=name, time=round(project.beats(start_s), 4))


def _add_changes(arrangement: Element, project: Project) -> None:
    grid = project.grid
    if len(grid.tempos) > 1:
        points = _add(arrangement, "TempoAutomation", timeUnit="beats", unit="bpm")
        _add(points, "Target", parameter="tempo")
        # Clips are placed in beats, so a tempo change that is a little off would move them off their frames.
        digits = 9 if any(stem.clips for stem in project.stems) else 4
        for start_s, bpm in grid.tempos:
            _add(
                points, "RealPoint", time=round(grid.beats(start_s), digits), value=bpm, interpolation="hold"
            )
    if len(grid.metres) > 1:
        points = _add(arrangement, "TimeSignatureAutomation", timeUnit="beats")
        _add(points, "Target", parameter="metre")
        for start_s, numerator, denominator in grid.metres:
            at = round(grid.beats(start_s), 4)
            _add(points, "TimeSignaturePoint", time=at, numerator=numerator, denominator=denominator)


def _channel_id(bus_index: int | None) -> str:
    return "master" if bus_index is None else f"channel{bus_index + 1}"


def _track(
    structure: Element,
    track_id: str,
    name: str,
    content: str,
    sends: Sequence[tuple[int, float]] = (),
    *,
    is_muted: bool = False,
    **attributes: object,
) -> None:
    track = _add(structure, "Track", id=track_id, name=name, contentType=content, loaded="true")
    channel = _add(track, "Channel", solo="false", **attributes)
    _add(channel, "Mute", name="Mute", value="true" if is_muted else "false")
    _add(channel, "Pan", name="Pan", unit="normalized", min=0, max=1, value=0.5)
    if sends:
        parent = _add(channel, "Sends")
        for bus_index, level_db in sends:
            gain = 10 ** (level_db / 20)
            send = _add(parent, "Send", destination=_channel_id(bus_index), type="post")
            _add(send, "Volume", name="Send", unit="linear", min=0, max=max(1, gain), value=gain)
    _add(channel, "Volume", name="Volume", unit="linear", min=0, max=2, value=1)
