"""What a DAW's project stores of an instance. It may be a stranger's, so no path in it is followed."""

import base64
import binascii
import hashlib
import io
import json
import re
import struct
from collections.abc import Iterator
from dataclasses import asdict, dataclass, field
from functools import lru_cache
from pathlib import Path, PurePosixPath
from typing import Any

import soundfile

from bridge.files.atomic import placing
from bridge.files.errors import explained
from bridge.files.toml import parse_toml
from bridge.plugins.find import find_installed, is_uri, source_of
from bridge.plugins.folders import HOSTED_SUFFIXES
from bridge.plugins.info import PluginInfo
from bridge.presets import schema
from bridge.presets.check import Finder, plan_of
from bridge.presets.document import Document
from bridge.presets.locate import user_folder
from bridge.vst3.exchange import MACROS
from effects.core.errors import InputError, at

VERSION = 1
_MAX_IMPULSE_RESPONSE_MB = 32
_NAME_DIGITS = 24
STATE_HEAD = struct.Struct(f"<8s2IQ{3 + MACROS}d")


@dataclass(frozen=True)
class Packed:
    """A document that needs no file."""

    text: str
    impulse_responses: list[str]
    """Each of its Convolutions' files, in their order, as base64."""

    @classmethod
    def of(cls, document: Document) -> "Packed":
        paths = filter(None, (node.recipe.impulse_response for node in document.plan.walk()))
        return cls(document.text, [*map(_encoded, paths)])

    @property
    def size_bytes(self) -> int:
        return len(self.text) + sum(map(len, self.impulse_responses))

    def unpacked(self, name: str) -> str:
        """Its text for this computer, with installed plug-ins and our own copies of its files."""
        data = parse_toml(self.text, Path(name), "a preset")
        with at(name):
            plan = plan_of(data, _ProjectFinder(iter(self.impulse_responses)))
            return Document(self.text, user_folder(), plan).pinned().text


@dataclass
class StoredProject:
    preset: str = ""
    slots: list[str] = field(default_factory=list)
    """The preset for each step of the parameter, so that automation means the same on any computer."""
    documents: dict[str, Packed] = field(default_factory=dict)
    chords: str = ""
    bpm: float | None = None
    """Of the chords, if they do not follow the host's tempo."""

    @classmethod
    def read(cls, stored: bytes) -> "StoredProject":
        try:
            data = json.loads(stored)
            with at("the project"):
                schema.check_version(data, VERSION)
            documents = {
                name: Packed(_text(each["text"]), [*map(_text, each["impulse_responses"])])
                for name, each in data["documents"].items()
            }
            bpm = None if data["bpm"] is None else float(data["bpm"])
            return cls(
                _text(data["preset"]), [*map(_text, data["slots"])], documents, _text(data["chords"]), bpm
            )
        except InputError:
            raise
        except (ValueError, TypeError, KeyError, AttributeError, RecursionError, OverflowError):
            raise InputError("the project's settings for Vocalboard are damaged. Choose a preset.") from None

    def stored(self) -> bytes:
        return json.dumps({"version": VERSION, **asdict(self)}).encode()

    def as_state(self) -> bytes:
        """As shell/state.c would write it, with every parameter at 0."""
        stored = self.stored()
        return STATE_HEAD.pack(b"Vocalbrd", VERSION, 0, len(stored), *[0] * (3 + MACROS)) + stored


class _ProjectFinder(Finder):
    def __init__(self, impulse_responses: Iterator[str]) -> None:
        self._impulse_responses = impulse_responses

    def plugin(self, asked: str, part: str) -> tuple[str, PluginInfo]:
        last = PurePosixPath(schema.portable(asked))
        name = asked  # a URI has slashes, and so may a name
        if last.suffix.lower() in HOSTED_SUFFIXES and not is_uri(asked):
            name = last.name if last.suffix.lower() == ".lv2" else last.stem
        try:
            found = find_installed(name, part)
        except InputError as error:
            raise InputError(str(error).replace(", or give its path", " in a plug-in folder")) from None
        return source_of(name, found), found

    def impulse_response(self, asked: object) -> Path:
        try:
            data = base64.b64decode(next(self._impulse_responses, ""), validate=True)
            suffix = soundfile.info(io.BytesIO(data)).format.lower().removesuffix("ex")
        except (binascii.Error, ValueError, soundfile.SoundFileError):
            raise InputError("the project lacks its impulse response. Choose another preset.") from None
        path = _unpacking_folder() / f"{_name_for(data)}.{suffix}"
        if not _holds(path, data):
            with placing(path, overwrite=True) as output, explained("write", path):
                output.temporary.write_bytes(data)
        return path


def _unpacking_folder() -> Path:
    """Not in the cache, as a preset that is saved from the project will name its files."""
    return user_folder().with_name("impulse-responses")


def _name_for(data: bytes) -> str:
    return hashlib.sha256(data).hexdigest()[:_NAME_DIGITS]


def _holds(path: Path, data: bytes) -> bool:
    try:
        return path.stat().st_size == len(data) and path.read_bytes() == data
    except OSError:
        return False


def _text(value: Any) -> str:
    if not isinstance(value, str):
        raise TypeError
    return value


def _encoded(path: Path) -> str:
    with explained("read", path):
        facts = path.stat()
        if facts.st_size > _MAX_IMPULSE_RESPONSE_MB * 1e6:
            raise InputError(
                f"{path} is too large for a project. Keep it under {_MAX_IMPULSE_RESPONSE_MB} MB."
            )
        return _read_once(path, facts.st_mtime_ns, facts.st_size)


@lru_cache(4)
def _read_once(path: Path, modified_ns: int, size_bytes: int) -> str:
    """A knob's every move packs the document anew."""
    data = path.read_bytes()
    is_named_by_digest = re.fullmatch(f"[0-9a-f]{{{_NAME_DIGITS}}}", path.stem)
    # A damaged copy must not take the place of the project's own.
    if is_named_by_digest and path.parent.name == _unpacking_folder().name and path.stem != _name_for(data):
        raise InputError(f"{path} is damaged. Open the DAW's project that brought it, which mends it.")
    return base64.b64encode(data).decode()
