"""Asks PulseAudio, or PipeWire in its place, what ALSA's door to it does not tell."""

import os
import re
import subprocess
import zlib
from collections.abc import Iterator
from contextlib import contextmanager

NO_MICROPHONE = (
    "the default input is the output's own sound, which would feed back. Plug a microphone in, or choose "
    "one in the sound settings."
)
_TIMEOUT_S = 2
_TAG = "vocalboard.stream"
_STREAM_KINDS = {"input": "source-output", "output": "sink-input"}
_KINDS = {"input": "source", "output": "sink"}


def in_english() -> dict[str, str]:
    """An environment in which `pactl` prints the words that are looked for."""
    return {**os.environ, "LC_ALL": "C.UTF-8", "LANGUAGE": "en"}


def pactl(*arguments: str) -> str | None:
    """What it prints. None if it is not installed, or fails."""
    try:
        done = subprocess.run(
            ["pactl", *arguments],
            stdin=subprocess.DEVNULL,
            capture_output=True,
            timeout=_TIMEOUT_S,
            env=in_english(),
        )
    except (OSError, subprocess.SubprocessError):
        return None
    return None if done.returncode else done.stdout.decode(errors="replace")


def default_device(direction: str) -> str:
    """The name of the default "input" or "output", or the user's own choice. Empty if it is not known."""
    return os.environ.get(f"PULSE_{_KINDS[direction].upper()}") or server_default(direction)


def server_default(direction: str) -> str:
    found = re.search(f"^Default {_KINDS[direction].title()}: (.*)", pactl("info") or "", re.MULTILINE)
    return found[1] if found else ""


def server_devices(direction: str) -> dict[str, str] | None:
    """Descriptions by name, without the sources that only repeat an output. None if nothing answers."""
    if (text := pactl("list", f"{_KINDS[direction]}s")) is None:
        return None
    found = re.findall(r"^\tName: (.*)\n\tDescription: (.*)", text, re.MULTILINE)
    return {name: description for name, description in found if not name.endswith(".monitor")}


def input_channels() -> dict[str, int]:
    """By the source's name."""
    found = re.findall(r"^\d+\t([^\t]+)\t.* (\d+)ch ", pactl("list", "short", "sources") or "", re.MULTILINE)
    return {name: int(count) for name, count in found}


def is_missing(direction: str, name: str) -> bool:
    """False if the server does not say."""
    numbers = _numbers(direction) if name else None
    return numbers is not None and name not in numbers


def listeners() -> dict[str, str]:
    """The source's name for the number of each stream that records, but for Vocalboard's own."""
    names = {number: name for name, number in (_numbers("input") or {}).items()}
    return {number: names.get(source, "") for number, source, text in _streams("input") if _TAG not in text}


def bring_back(direction: str, name: str) -> None:
    """PulseAudio takes a stream along when its device stops being the default, even one that named it."""
    wanted = (_numbers(direction) or {}).get(name)
    for number, device, text in _streams(direction):
        if wanted and device != wanted and f'{_TAG} = "{_tag_of(name)}"' in text:
            pactl(f"move-{_STREAM_KINDS[direction]}", number, name)


def _streams(direction: str) -> Iterator[tuple[str, str, str]]:
    """Each one's number, its device's number, and all that is said of it."""
    for text in (pactl("list", f"{_STREAM_KINDS[direction]}s") or "").split("\n\n"):
        if found := re.search(r"#(\d+)\n.*?^\t(?:Source|Sink): (\d+)$", text, re.DOTALL | re.MULTILINE):
            yield found[1], found[2], text


def _numbers(direction: str) -> dict[str, str] | None:
    listed = pactl("list", "short", f"{_KINDS[direction]}s")
    return None if listed is None else {name: n for n, name in re.findall(r"^(\d+)\t([^\t]+)", listed, re.M)}


def _tag_of(name: str) -> str:
    return f"{os.getpid()}-{zlib.crc32(name.encode(errors='replace'))}"


def default_input_is_an_output() -> bool:
    """As it is with no microphone, and for those who route sound through a sink of their own."""
    return default_device("input").endswith(".monitor")


def would_feed_back() -> bool:
    """With no microphone, the server's default input is the sound of its own default output."""
    return (
        "PULSE_SOURCE" not in os.environ and default_device("input") == f"{default_device('output')}.monitor"
    )


@contextmanager
def aimed_at(direction: str, name: str) -> Iterator[None]:
    """A stream that is opened meanwhile goes to that device. ALSA's doors offer no other way to say so."""
    settings = {
        f"PULSE_{_KINDS[direction].upper()}": name,
        "PIPEWIRE_NODE": name,
        # If the device goes, PipeWire must not move the stream to another.
        "PULSE_PROP": f"node.dont-reconnect=true {_TAG}={_tag_of(name)}",
        "PIPEWIRE_PROPS": "{ node.dont-reconnect = true }",
    }
    before = {each: os.environ.get(each) for each in settings} if name else {}
    os.environ.update({each: settings[each] for each in before})
    try:
        yield
    finally:
        for each, value in before.items():
            if value is None:
                del os.environ[each]
            else:
                os.environ[each] = value
