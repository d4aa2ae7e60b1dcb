"""Cable drivers, which stand in for a virtual microphone on Windows and macOS."""

import sys
from collections.abc import Sequence

from effects.core.errors import InputError

# Part of the name to play into, and of the one that other programs then choose. The plainest come first.
_CABLES = {
    "CABLE Input": "CABLE Output",
    "BlackHole 2ch": "BlackHole 2ch",
    "BlackHole": "BlackHole",
    "VB-Cable": "VB-Cable",
    "CABLE-A Input": "CABLE-A Output",
    "CABLE-B Input": "CABLE-B Output",
    "Virtual Audio Cable": "Virtual Audio Cable",
    "Loopback Audio": "Loopback Audio",
    "Soundflower (2ch)": "Soundflower (2ch)",
    "VoiceMeeter Input": "VoiceMeeter Out",
}


def find_cable(output_names: Sequence[str]) -> tuple[str, str]:
    """Parts of the names of its two ends."""
    for ends in _CABLES.items():
        if any(ends[0].casefold() in each.casefold() for each in output_names):
            return ends
    driver = "BlackHole (existential.audio)" if sys.platform == "darwin" else "VB-CABLE (vb-audio.com)"
    raise InputError(f"--virtual-mic needs a cable driver here. Install {driver}, and start again.")
