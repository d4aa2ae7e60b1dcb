"""A microphone named Vocalboard, on PipeWire and PulseAudio. It hears what is played into its feed."""

import os
import re
import shutil
import subprocess
from collections.abc import Callable
from pathlib import Path

from bridge.live.backends.listener_guard import ListenerGuard
from bridge.live.backends.pulse import default_device, listeners, pactl, server_devices
from bridge.live.messages import Notice
from effects.core.errors import InputError

SOURCE, FEED, FEED_LABEL = "Vocalboard", "vocalboard_feed", "Vocalboard-feed"
CHOOSE_IT = "In OBS or Discord, choose the microphone {}."
_STILL_IN_USE = (
    f"a program was still using the microphone {SOURCE}, and may now hear your real one, unmuted. "
    f"After the next start, choose {SOURCE} there again."
)
_MARK = "vocalboard.owner="
# It waits for the end of this process, however that comes. Only then does it look up the modules' numbers,
# which a server reuses.
_REMOVER = """read -r _; for n in $(pactl list short modules | grep -F "$0" | cut -f1 | sort -rn); do
pactl unload-module "$n"; done"""


class VirtualMic:
    def __init__(self, warn: Callable[[str], None]) -> None:
        """`warn` may be called from another thread."""
        if pactl("info") is None:
            if shutil.which("pactl"):
                raise InputError(
                    "--virtual-mic needs PipeWire or PulseAudio, and neither answers. Start or restart the "
                    "one you use. With plain JACK, name the other program's ports with --output."
                )
            raise InputError(
                "--virtual-mic needs PipeWire or PulseAudio, and `pactl` (Debian and Ubuntu: `sudo apt "
                "install pulseaudio-utils`). With plain JACK, name the other program's ports with --output."
            )
        self.real_microphone = default_device("input")
        self._mark = f"{_MARK}{os.getpid()}-"
        self._remover: subprocess.Popen[bytes] | None = None
        self._guard: ListenerGuard | None = None
        self._warn = warn

    def provide(self) -> None:
        """Make it, unless it is there."""
        self._load_modules()
        if not (self._guard and self._guard.is_watching):
            self._guard = ListenerGuard(SOURCE, self._warn)

    def remove(self, tell: Callable[[Notice], None]) -> None:
        if self._guard:
            self._guard.close()
        if self._remover:
            if SOURCE in listeners().values():
                tell(Notice("warning", _STILL_IN_USE))
            self._remover.communicate()

    def _load_modules(self) -> None:
        modules = re.findall(
            rf"^(\d+)\t.*{_MARK}(\d+)-", pactl("list", "short", "modules") or "", re.MULTILINE
        )
        owners = [int(owner) for _, owner in modules]
        if owners == [os.getpid()] * 2 and FEED in (server_devices("output") or ()):
            return
        if any(each != os.getpid() and Path(f"/proc/{each}").exists() for each in owners):
            raise InputError("another Vocalboard has the virtual microphone. Quit that one first.")
        for number, _ in reversed(modules):
            pactl("unload-module", number)
        self._remover = self._remover or subprocess.Popen(
            ["/bin/sh", "-c", _REMOVER, self._mark],
            stdin=subprocess.PIPE,
            stdout=subprocess.DEVNULL,
            stderr=subprocess.DEVNULL,
            start_new_session=True,
        )
        default_output = default_device("output")
        feed = ("module-null-sink", f"sink_name={FEED}", "rate=48000", "channels=2", "format=float32le")
        source = ("module-remap-source", f"source_name={SOURCE}", f"master={FEED}.monitor")
        for module, kind, label in ((feed, "sink", FEED_LABEL), (source, "source", SOURCE)):
            properties = f'{kind}_properties="device.description={label} {self._mark}"'
            if pactl("load-module", *module, properties) is None:
                raise InputError(
                    "the sound server would not make the virtual microphone. Restart the server."
                )
        if default_output and default_device("output") == FEED:  # some desktops turn to each new device
            pactl("set-default-sink", default_output)


def real_microphone(before: str) -> str:
    """The default input, unless the user has made the virtual one that, as Discord invites."""
    inputs = [each for each in server_devices("input") or () if each != SOURCE]
    if "PULSE_SOURCE" not in os.environ and not inputs:
        raise InputError("there is no microphone. Plug one in, or play a file with --input-file.")
    found = (each for each in (default_device("input"), before, *inputs) if each in inputs)
    return os.environ.get("PULSE_SOURCE") or next(found)


def is_back(microphone: str) -> bool:
    """Whether a new engine would take it."""
    try:
        return real_microphone(microphone) == microphone
    except InputError:
        return False
