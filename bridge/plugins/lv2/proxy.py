"""Writes the bundle through which minihost opens an LV2.

Given a bundle, minihost opens its first plug-in only. It reaches no audio port beyond the first group, and
takes every range as it is written. So a proxy describes one plug-in alone, with all its audio on one bus.
The code and the other files stay those of the real bundle.
"""

import hashlib
import os
import shutil
import tempfile
from contextlib import suppress
from pathlib import Path

from pyoxigraph import Literal, NamedNode

from bridge.files.atomic import write_text
from bridge.plugins.folders import preset_manifests
from bridge.plugins.lv2.ports import ports_of, range_of
from bridge.plugins.lv2.turtle import CORE, GROUPS, SEE_ALSO, TYPE, Graph, description_of
from effects.cache import cache_folder
from effects.core.errors import InputError

# Of two bundles that describe one plug-in, the one with the later version is taken.
_LATEST_VERSION = 2**30


def proxy_for(bundle: Path, uri: str) -> Path:
    graph = description_of(bundle, uri)
    for manifest in preset_manifests(uri, bundle):  # minihost looks for these in the usual folders only
        with suppress(OSError, SyntaxError):
            others = Graph().read(manifest)
            if not others.about(uri):  # or it is another copy of the plug-in
                graph.read(manifest)
    text = _as_turtle(_simplified(graph, uri))
    name = f"{hashlib.sha256(os.fsencode(bundle) + uri.encode()).hexdigest()[:32]}.lv2"
    try:
        return _written(cache_folder().absolute() / "plugins" / name, bundle, text)
    except (InputError, OSError):
        return _written(Path(tempfile.mkdtemp(".lv2")), bundle, text)


def _simplified(graph: Graph, uri: str) -> Graph:
    plugin = graph.about(uri)
    for facts in graph.statements.values():
        if facts is not plugin and NamedNode(f"{CORE}Plugin") in facts.get(TYPE, ()):
            facts.clear()
    for predicate in (SEE_ALSO, f"{GROUPS}mainInput", f"{GROUPS}mainOutput"):
        plugin.pop(predicate, None)
    with suppress(ValueError):  # it asks only that blocks come in their order, as they do
        plugin[f"{CORE}requiredFeature"].remove(NamedNode(f"{CORE}isLive"))
    plugin[f"{CORE}minorVersion"] = plugin[f"{CORE}microVersion"] = [Literal(_LATEST_VERSION)]
    for port in ports_of(graph, uri, "AudioPort"):
        for predicate in (f"{GROUPS}group", f"{CORE}designation", f"{CORE}portProperty"):
            graph.about(port).pop(predicate, None)
    properties = graph.nodes(uri, "http://lv2plug.in/ns/ext/patch#writable")
    for control in (*ports_of(graph, uri, "ControlPort", "InputPort"), *properties):
        for name, value in zip(("minimum", "maximum", "default"), range_of(graph, control), strict=True):
            graph.statements[control][CORE + name] = [Literal(value)]
    return graph


def _as_turtle(graph: Graph) -> str:
    return "".join(
        f"{subject} <{predicate}> {each} .\n"
        for subject, facts in graph.statements.items()
        for predicate, objects in facts.items()
        for each in objects
    )


def _written(proxy: Path, bundle: Path, text: str) -> Path:
    proxy.mkdir(parents=True, exist_ok=True)
    for real in bundle.iterdir():  # a plug-in looks for its samples in the bundle that it is told of
        if real.suffix != ".ttl":
            with suppress(FileExistsError):
                _link(real, proxy / real.name)
    write_text(proxy / "manifest.ttl", text, overwrite=True)
    return proxy


def _link(real: Path, link: Path) -> None:
    try:
        link.symlink_to(real, real.is_dir())
    except OSError:  # Windows lets few users make links
        if not link.exists():
            (shutil.copytree if real.is_dir() else shutil.copy)(real, link)
