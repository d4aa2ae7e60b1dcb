"""Our effects as a plug-in that pedalboard accepts."""

import atexit
import hashlib
import json
import os
import shutil
from contextlib import ExitStack, suppress
from pathlib import Path
from typing import Any

import pedalboard
import tomlkit

from bridge.chain.chain import Chain
from bridge.plugins.opening import extend_vst3_plugins, open_plugin, shown_text
from bridge.presets.document import Document
from bridge.presets.save import document_from_chain
from bridge.vst3.bundle import NAME, bundle_cache, settings_here, temporary_bundle
from bridge.vst3.chain_parameters import PRESET_NAME, parameters_of
from bridge.vst3.folders import as_others_see_it
from bridge.vst3.project import Packed, StoredProject
from bridge.vst3.state import set_project
from effects.core.errors import InputError
from effects.music.given import song_of
from effects.music.tempo_map import DEFAULT_BPM, UNSTATED_BPM, stated_bpm


def as_plugin(effect_or_chain: Any, *, chords: str = "", bpm: float = UNSTATED_BPM) -> pedalboard.Plugin:
    """Return a copy of a chain, or of one effect, as a plug-in for a plain `Pedalboard`.

    It is our VST3, with an engine in processes of its own. Later changes of the chain do not reach it.
    Its attributes are the effect's parameters, or a chain's as ID_PARAMETER. `parameters` lists them.
    pedalboard gives it no MIDI, and as many output channels as input channels, one or two.

    chords: typed ones such as "C Am7 F/A G", or a chord sheet. They start with the audio.
    bpm: their tempo, and that of note values.
    """
    bpm = song_of(chords if chords.strip() else None, bpm=stated_bpm(bpm)).bpm or DEFAULT_BPM
    chain = effect_or_chain if isinstance(effect_or_chain, Chain) else Chain([effect_or_chain])
    packed = Packed.of(Document(tomlkit.dumps(document_from_chain(chain, Path.cwd())), Path.cwd()))
    packed.unpacked(PRESET_NAME)  # raises here what the engine could only show
    plugin: pedalboard.Plugin = open_with(as_others_see_it(_cached_bundle()), packed, chords, bpm)
    if not (status := shown_text(plugin, "Status")).startswith("Playing"):
        raise InputError(f"the chain does not play as a plug-in: {status}")
    extend_vst3_plugins(parameters_of)
    return plugin


def open_with(bundle: Path, preset: Packed, chords: str, bpm: float) -> Any:
    plugin = open_plugin(bundle, "", 0)
    set_project(plugin, StoredProject(PRESET_NAME, [PRESET_NAME], {PRESET_NAME: preset}, chords, bpm))
    return plugin


def _cached_bundle() -> Path:
    """One for each Python, version and set of folders. A digest in its folder's name shows any damage."""
    key = hashlib.sha256(json.dumps({**settings_here(), "presets": None}).encode()).hexdigest()[:16]
    with suppress(OSError):
        for folder in [*bundle_cache().glob(f"{key}-*")]:
            if folder.name == f"{key}-{_digest_of(folder / NAME)}":
                return folder / NAME
            shutil.rmtree(folder, ignore_errors=True)
    with ExitStack() as cleaning:
        bundle = cleaning.enter_context(temporary_bundle())
        with suppress(OSError):
            return bundle.parent.rename(bundle_cache() / f"{key}-{_digest_of(bundle)}") / NAME
        # The cache cannot take it, or another process was quicker. It is needed whenever an engine starts.
        atexit.register(cleaning.pop_all().close)
        return bundle


def _digest_of(bundle: Path) -> str:
    """Empty if it cannot be read."""
    digest = hashlib.sha256()
    try:
        for path in sorted(each for each in bundle.rglob("*") if each.is_file()):
            digest.update(os.fsencode(path.relative_to(bundle)) + path.read_bytes())
    except OSError:
        return ""
    return digest.hexdigest()[:16]
