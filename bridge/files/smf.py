"""The bytes of a Standard MIDI File, read as leniently as players read them.

mido refuses RMID, unknown chunks, running status after system-exclusive data and bad meta events.
"""

import codecs
from dataclasses import dataclass, field
from functools import cached_property

from bridge.files.text import encoding_of, unicode_encoding_of
from effects.core.errors import InputError
from effects.core.events import SYSTEM, data_length

_META, _SYSEX, _ESCAPE = 0xFF, 0xF0, 0xF7
_TEXT, _LYRIC = 0x01, 0x05
_TRACK_NAME, _PORT, _END_OF_TRACK, _TEMPO, _METRE, _KEY = 0x03, 0x21, 0x2F, 0x51, 0x58, 0x59
_SYSTEM_DATA_LENGTHS = {0xF1: 1, 0xF2: 2, 0xF3: 1}


@dataclass
class SmfTrack:
    name: bytes = b""
    """Like all its text, for `Smf.decoded`."""
    messages: list[tuple[int, bytes]] = field(default_factory=list)
    """Channel messages, each at its tick."""
    ports: list[int] = field(default_factory=list)
    """The port of each message. Every port has 16 channels of its own."""
    tempos: list[tuple[int, int]] = field(default_factory=list)
    """Microseconds a beat, each from its tick."""
    metres: list[tuple[int, int, int]] = field(default_factory=list)
    """Numerator and denominator, each pair from its tick."""
    keys: list[tuple[int, int, bool]] = field(default_factory=list)
    """Sharps, or below 0 flats, and whether it is minor; each pair from its tick."""
    lyrics: list[tuple[int, bytes]] = field(default_factory=list)
    """Syllables and line breaks, each at its tick."""
    texts: list[tuple[int, bytes]] = field(default_factory=list)
    """Karaoke files have their syllables here instead. Their headings, which start with @, are left out."""
    titles: list[bytes] = field(default_factory=list)
    """The headings that start with @T, without that."""
    end_tick: int = 0


@dataclass
class Smf:
    kind: int
    division: int
    tracks: list[SmfTrack]

    def track_names(self) -> list[str]:
        return [self.decoded([track.name])[0].strip() for track in self.tracks]

    def decoded(self, pieces: list[bytes]) -> list[str]:
        """One of its texts, such as a track's syllables. A character may be split between two pieces."""
        encoding = unicode_encoding_of(b"".join(pieces)) or self._older_encoding
        decoder = codecs.getincrementaldecoder(encoding)("replace")
        return [decoder.decode(piece).strip("\0\ufeff") for piece in pieces]

    @cached_property
    def _older_encoding(self) -> str:
        """Of whatever is not Unicode. A later editor may have added names that are."""
        texts = []
        for track in self.tracks:
            texts += [track.name, *track.titles]
            texts += [b"".join(text for _, text in timed) for timed in (track.lyrics, track.texts)]
        return encoding_of(b"\n".join(text for text in texts if not unicode_encoding_of(text)))


def parse_smf(data: bytes) -> Smf:
    # RMID and some Macintosh files put a header of their own first.
    start = data.find(b"MThd", 0, None if data.startswith(b"RIFF") else 1024)
    if start < 0 or len(data) < start + 14:
        raise InputError("it is empty" if not data else "it is not a MIDI file")
    kind, division = (
        int.from_bytes(data[start + 8 : start + 10]),
        int.from_bytes(data[start + 12 : start + 14]),
    )
    if not (division & 0xFF if division & 0x8000 else division):
        raise InputError("its header gives no time division")
    tracks = []
    at = start + 8 + max(6, int.from_bytes(data[start + 4 : start + 8]))
    while at + 8 <= len(data):
        name, end = data[at : at + 4], at + 8 + int.from_bytes(data[at + 4 : at + 8])
        if name == b"MTrk":
            tracks.append(_parse_track(data[at + 8 : end]))
        elif end > len(data):  # no chunk at all, but stray bytes
            end = data.find(b"MTrk", at + 1) % (len(data) + 1)
        at = end
    if not tracks:
        raise InputError("it has no tracks")
    return Smf(kind, division, tracks)


def _parse_track(data: bytes) -> SmfTrack:
    """A track that is cut short gives what it has."""
    track, at, tick, running, port = SmfTrack(), 0, 0, 0, 0
    try:
        while at < len(data):
            delta, at = _variable_length(data, at)
            track.end_tick = tick = tick + delta
            status = data[at] if data[at] & 0x80 else running
            at += data[at] >> 7
            if status == _META:
                meta = data[at]
                length, at = _variable_length(data, at + 1)
                body, at = data[at : at + length], at + length
                if meta == _END_OF_TRACK:
                    break
                if meta == _TEMPO and len(body) >= 3 and any(body[:3]):
                    track.tempos.append((tick, int.from_bytes(body[:3])))
                elif meta == _METRE and len(body) >= 2 and body[0] and body[1] <= 6:
                    track.metres.append((tick, body[0], 2 ** body[1]))
                elif meta == _KEY and len(body) >= 2:
                    track.keys.append((tick, int.from_bytes(body[:1], signed=True), body[1] == 1))
                elif meta in (_LYRIC, _TEXT) and body and not body.startswith(b"@"):
                    (track.lyrics if meta == _LYRIC else track.texts).append((tick, body))
                elif meta in (_LYRIC, _TEXT) and body.startswith(b"@T"):
                    track.titles.append(body[2:])
                elif meta == _PORT and body:
                    port = body[0]
                elif meta == _TRACK_NAME and not track.name:
                    track.name = body.strip()
            elif status in (_SYSEX, _ESCAPE):
                length, at = _variable_length(data, at)
                at += length
            elif status >= SYSTEM:
                at += _SYSTEM_DATA_LENGTHS.get(status, 0)
            elif status:
                running = status
                values = [min(127, data[at + n]) for n in range(data_length(status))]
                track.messages.append((tick, bytes((status, *values))))
                track.ports.append(port)
                at += len(values)
            else:
                at += 1
    except IndexError:
        pass
    return track


def _variable_length(data: bytes, at: int) -> tuple[int, int]:
    value = 0
    for end in range(at, at + 4):
        value = value << 7 | data[end] & 0x7F
        if not data[end] & 0x80:
            break
    return value, end + 1
