"""What release 0.2.0 told of the open remix. The page reads none of it, but other programs may."""

from typing import Any

from bridge.presets.editing import value_in
from bridge.remix.arrange import Arrangement
from bridge.remix.document import RemixDocument
from bridge.web.view import finite


def released_fields(document: RemixDocument | None, arrangement: Arrangement | None) -> dict[str, Any]:
    if not (document and arrangement):
        return {"bpm": None, "timeline": None, "tracks": []}
    remix = document.remix
    timeline = {
        "sample_rate": arrangement.sample_rate,
        "frames": arrangement.frames,
        "names": [track.name for track in remix.tracks],
        "automated": [[*lane.fader_curves] for lane in arrangement.lanes[: len(remix.tracks)]],
        "has_master": bool(remix.master.chain.plan.nodes) or remix.ceiling_db is not None,
        "is_mono": remix.channels == 1,
    }
    tracks = [
        {key: value_in(table, key, "") for key in ("preset", "chords", "midi")}
        | {name: finite(value) for name, value in track.fader._asdict().items()}
        for track, table in zip(remix.tracks, value_in(document.data, "track"), strict=True)
    ]
    return {"bpm": None if remix.bpm == "auto" else remix.bpm, "timeline": timeline, "tracks": tracks}
