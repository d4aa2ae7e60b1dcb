"""Carries out the page's commands of type "studio", each of which says what to `do`."""

from typing import Any

from bridge.app.studio import clip_edits, rack_edits, strip_edits
from bridge.app.studio.intake import Intake
from bridge.app.studio.studio import Studio
from bridge.app.studio.view import pedals_of
from bridge.chain.catalogue import addable_effects
from bridge.plugins.find import find_plugin
from bridge.presets.editing import Change
from bridge.presets.locate import all_presets
from bridge.presets.plan import Recipe
from bridge.remix.fader import Fader
from bridge.remix.plan import Remix
from bridge.remix.times import LONGEST_S
from bridge.web.commands import NOTHING, NUMBER, Fields
from effects.core.errors import InputError, match_name
from effects.core.parameters import Number

_REMIX_KEYS = ("bpm", "key", "metre", "title", "tail_s")
_MASTER_KEYS = ("loudness_lufs", "true_peak_db")
_SONG_KEYS = ("source_bpm", "source_key", "downbeat_s", "transpose_semitones")
_TRACK_KEYS = ("chords", "midi", "carrier", *_SONG_KEYS)
_BUS_KEYS = ("name", "output", "side_chain", *Fader._fields)
_TIME = Number(0, -LONGEST_S, LONGEST_S, "").named("a time")


class Commands:
    def __init__(self, studio: Studio, intake: Intake) -> None:
        self._studio, self._intake = studio, intake

    def perform(self, field: Fields) -> dict[str, Any]:
        """The answer has all that the page shows, with the pedals of the strip `shown`."""
        studio, do = self._studio, field("do", str)
        if field("revision", int, NOTHING) not in (None, studio.revision):
            raise InputError("the remix has changed meanwhile. Look again, and try once more.")
        if do == "library":
            return {"remixes": studio.library.listing()}
        self._do(do, field)
        timeline, shown = studio.timeline(), field("shown", int, NOTHING)
        strips = studio.workers.arrangement.remix.strips if timeline and studio.workers.arrangement else ()
        pedals = pedals_of(strips[shown]) if shown in range(len(strips)) else None
        return {"studio": studio.view(), "timeline": timeline, "pedals": pedals}

    def edit(self, track: int | None, key: str, value: Any) -> None:
        """The command of type "edit": one key of a track, or with None of the remix, and nothing besides."""
        remix = self._studio.document.remix
        if track is not None and track not in range(len(remix.tracks)):
            raise InputError("there is no such track.")
        key = match_name(
            key, ("bpm",) if track is None else (*Fader._fields, "preset", "chords", "midi"), "setting"
        )
        if key == "midi" and value and track is not None:
            return self._intake.give_notes(track, str(value))
        if key == "preset" and value:
            value = match_name(value, all_presets(), "preset")
        return self._change(strip_edits.setting(remix, [track], key, value or None))

    def _do(self, do: str, field: Fields) -> None:
        studio = self._studio
        match do:
            case "look":
                pass
            case "drop":
                names, track = [*map(str, field("paths", list))], field("strip", int, NOTHING)
                joins = field("joins", bool)
                self._intake.drop(names, field("split", str), field("take", str), joins=joins, track=track)
            case "discard":
                self._intake.discard([*map(str, field("paths", list))])
            case "undo" | "redo":
                studio.step_in_history(is_back=do == "undo")
            case "set":
                strip = None if field("strip", int, NOTHING) is None else self._strip(field)
                self._set(strip, field("key", str), field("value", str, bool, *NUMBER, NOTHING))
            case "send":
                strip, bus = self._strip(field, or_master=False), field("bus", int)
                level_db = field("level_db", *NUMBER, NOTHING)
                self._change(strip_edits.sending(self._remix, strip, bus, level_db), ("send", strip, bus))
            case "add_bus":
                self._change(strip_edits.adding_a_bus(self._remix))
            case "remove_strip":
                self._change(strip_edits.removing(self._remix, self._strip(field, or_master=False)))
            case "chord":
                times_s = _time(field, "start_s"), _time(field, "end_s")
                symbol = field("symbol", str).strip()
                self._change(strip_edits.correcting_a_chord(studio.arrangement, *times_s, symbol))
            case "pedal":
                self._pedal(self._strip(field), field)
            case _:
                self._change(self._of_clips(do, field))

    def _set(self, strip: int | None, key: str, value: Any) -> None:
        studio, remix = self._studio, self._remix
        key, value = match_name(key, self._keys_of(strip), "setting"), None if value == "" else value
        if strip is None:
            self._set_of_remix(key, value)
        elif key == "preset":
            preset = match_name(value, all_presets(), "preset") if value else None
            studio.edit(lambda document: rack_edits.with_preset(document, strip, preset))
        elif key == "name":
            self._change(strip_edits.renaming(remix, strip, str(value or "").strip()))
        elif key in strip_edits.LINKS:
            self._change(strip_edits.linking(remix, strip, key, value))
        elif key == "midi" and value:
            self._intake.give_notes(strip, str(value))
        elif key == "midi":
            studio.edit(lambda document: rack_edits.without_midi(document, strip))
        elif key in _SONG_KEYS:
            self._set_of_song(strip, key, value)
        elif key in Fader._fields:
            gesture = (strip, key) if key in ("gain_db", "pan") else None
            self._change(strip_edits.setting(remix, [strip], key, value or None), gesture)
        else:
            self._change(strip_edits.setting(remix, [strip], key, value))

    def _set_of_remix(self, key: str, value: Any) -> None:
        """Given a tempo or a key in place of the one that they gave it, the songs follow."""
        remix, changes = self._remix, list[Change]()
        is_given, tracks = value not in (None, "auto"), list(range(len(self._remix.tracks)))
        if key == "bpm" and is_given and remix.bpm == "auto":
            changes.append(strip_edits.warping(self._studio.arrangement, tracks))
        if key == "key" and is_given and remix.key == "auto":
            changes.append(strip_edits.transposing(self._studio.arrangement))
        self._change(_all_of([*changes, strip_edits.setting(remix, [None], key, value)]))

    def _set_of_song(self, track: int, key: str, value: Any) -> None:
        """On all of its tracks. But a transposition is the track's alone, as drums should not follow."""
        remix, tracks = self._remix, strip_edits.of_the_same_song(self._remix, track)
        self._change(
            strip_edits.setting(remix, [track] if key == "transpose_semitones" else tracks, key, value)
        )

    def _pedal(self, strip: int, field: Fields) -> None:
        """With the fields that the pedals of Play send, and their `type` as `action`."""
        edit = self._studio.edit
        match match_name(field("action", str), ("set", "add", "plugin", "remove", "move"), "action"):
            case "set":
                target, value = field("target", str), field("value", str, bool, *NUMBER)
                edit(lambda document: rack_edits.with_value(document, strip, target, value), (strip, target))
            case "add":
                recipe = Recipe(match_name(field("effect", str), addable_effects(), "effect"))
                edit(lambda document: rack_edits.with_effect(document, strip, recipe))
            case "plugin":
                self._studio.folder.check_data({"plugin": (name := field("name", str))}, self._remix.path)
                edit(
                    lambda document: rack_edits.with_effect(document, strip, Recipe(name, find_plugin(name)))
                )
            case "remove":
                edit(lambda document: rack_edits.without_effect(document, strip, field("id", str)))
            case "move":
                node_id, steps = field("id", str), field("steps", int)
                edit(lambda document: rack_edits.with_effect_moved(document, strip, node_id, steps))

    def _of_clips(self, do: str, field: Fields) -> Change:
        do = match_name(do, ("split", "move", "copy", "trim", "fade", "remove"), "thing to do")
        arrangement, chosen = self._studio.arrangement, field("clips", list)
        if not all(isinstance(pair, list) and [*map(type, pair)] == [int, int] for pair in chosen):
            raise InputError("clips must be pairs of a track's number and a clip's.")
        chosen = [*map(tuple, chosen)]
        if do == "split":
            return clip_edits.splitting(arrangement, chosen, _time(field, "at_s"))
        if do in ("move", "copy"):
            times_s = _time(field, "from_s"), _time(field, "to_s")
            return clip_edits.moving(arrangement, chosen, *times_s, copies=do == "copy")
        if do == "remove":
            return clip_edits.removing(arrangement, chosen)
        edge = match_name(field("edge", str), ("start", "end"), "edge")
        if do == "trim":
            return clip_edits.trimming(arrangement, chosen, edge, _time(field, "to_s"))
        return clip_edits.fading(arrangement, chosen, edge, _time(field, "length_s"))

    @property
    def _remix(self) -> Remix:
        return self._studio.document.remix

    def _keys_of(self, strip: int | None) -> tuple[str, ...]:
        if strip is None:
            return _REMIX_KEYS
        if strip == len(self._remix.strips) - 1:
            return ("preset", *_MASTER_KEYS)
        return ("preset", *_BUS_KEYS, *(_TRACK_KEYS if strip < len(self._remix.tracks) else ()))

    def _strip(self, field: Fields, *, or_master: bool = True) -> int:
        count = len(self._remix.strips) if or_master else len(self._remix.strips) - 1
        if (strip := field("strip", int)) not in range(count):
            raise InputError("there is no such track or bus.")
        return int(strip)

    def _change(self, change: Change, gesture: object = None) -> None:
        self._studio.edit(lambda document: document.edited(change), gesture)


def _time(field: Fields, name: str) -> float:
    return _TIME.check(field(name, *NUMBER))


def _all_of(changes: list[Change]) -> Change:
    def change(top: Any) -> None:
        for one in changes:
            one(top)

    return change
