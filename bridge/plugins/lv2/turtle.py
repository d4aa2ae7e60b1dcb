"""Reads a bundle's Turtle files, which runs none of its code."""

from collections import defaultdict
from collections.abc import Iterator
from pathlib import Path
from typing import Any
from urllib.parse import urlsplit
from urllib.request import url2pathname

import pyoxigraph
from pyoxigraph import NamedNode, Quad

CORE = "http://lv2plug.in/ns/lv2core#"
GROUPS = "http://lv2plug.in/ns/ext/port-groups#"
TYPE = "http://www.w3.org/1999/02/22-rdf-syntax-ns#type"
SEE_ALSO = "http://www.w3.org/2000/01/rdf-schema#seeAlso"
NAME = "http://usefulinc.com/ns/doap#name"


class Graph:
    """Statements, by what they are about. A subject is a node or a URI."""

    def __init__(self) -> None:
        self.statements: dict[Any, dict[str, list[Any]]] = defaultdict(lambda: defaultdict(list))

    def read(self, path: Path) -> "Graph":
        for statement in _statements_in(path):
            objects = self.statements[statement.subject][statement.predicate.value]
            # A port is never stated twice, and looking through thousands would be slow.
            if isinstance(statement.object, pyoxigraph.BlankNode) or statement.object not in objects:
                objects.append(statement.object)
        return self

    def about(self, subject: Any) -> dict[str, list[Any]]:
        return self.statements.get(NamedNode(subject) if isinstance(subject, str) else subject, {})

    def nodes(self, subject: Any, predicate: str) -> list[Any]:
        return self.about(subject).get(predicate, [])

    def texts(self, subject: Any, predicate: str) -> list[str]:
        """Translations come last."""
        nodes = sorted(self.nodes(subject, predicate), key=lambda node: bool(getattr(node, "language", "")))
        return [node.value for node in nodes]

    def text(self, subject: Any, predicate: str) -> str:
        return next(iter(self.texts(subject, predicate)), "")

    def further_files(self, subject: Any) -> list[Path]:
        return [path for path in self.files(subject, SEE_ALSO) if path.suffix == ".ttl"]

    def files(self, subject: Any, predicate: str) -> list[Path]:
        places = (urlsplit(each, allow_fragments=False) for each in self.texts(subject, predicate))
        return [Path(url2pathname(each.path)) for each in places if each.scheme == "file"]


def plugins_in(bundle: Path) -> dict[str, str]:
    """The name of each, by its URI. Raises OSError or SyntaxError."""
    manifest, names = _manifest_of(bundle), {}
    for subject in manifest.statements:
        if isinstance(subject, NamedNode) and f"{CORE}Plugin" in manifest.texts(subject, TYPE):
            names[subject.value] = manifest.text(subject, NAME) or _name_of(subject, manifest)
    return names


def description_of(bundle: Path, uri: str) -> Graph:
    graph = _manifest_of(bundle)
    for path in graph.further_files(uri):
        graph.read(path)
    return graph


def _manifest_of(bundle: Path) -> Graph:
    return Graph().read(bundle / "manifest.ttl")


def _name_of(plugin: NamedNode, manifest: Graph) -> str:
    """It reads no further than it must, as a suite has megabytes of ports."""
    try:
        for path in manifest.further_files(plugin):
            for statement in _statements_in(path):
                is_its_name = statement.predicate.value == NAME and statement.subject == plugin
                if is_its_name and not getattr(statement.object, "language", ""):
                    return str(getattr(statement.object, "value", "")).strip()
    except (OSError, SyntaxError):  # its trial will say what is wrong, and the others may be whole
        pass
    return plugin.value


def _statements_in(path: Path) -> Iterator[Quad]:
    turtle, base = pyoxigraph.RdfFormat.TURTLE, path.absolute().as_uri()
    text = path.read_bytes().decode(errors="replace")  # makers' names come in other encodings, too
    return pyoxigraph.parse(text, turtle, base_iri=base, rename_blank_nodes=True, lenient=True)
