"""Remixes written from a few lines, in the present folder."""

from pathlib import Path

import soundfile

from bridge import render_remix
from bridge.remix.arrange import arranged
from bridge.remix.facts import Facts
from bridge.remix.load import load_remix


def write_remix(*tracks, top="", buses=(), master=""):
    tables = [*(f"[[track]]\n{lines}" for lines in tracks), *(f"[[bus]]\n{lines}" for lines in buses)]
    text = "\n".join(["version = 1", top, *tables, f"[master]\n{master}\n"])
    Path("remix.toml").write_text(text, encoding="utf-8")
    return Path("remix.toml")


def arrangement_of(remix):
    remix = load_remix(remix) if isinstance(remix, Path) else remix
    (facts := Facts()).learn(remix, lambda _: None)
    return arranged(remix, facts)


class Mixed(dict):
    """The left channel of each stem by its name, and of the "mix"."""

    def __init__(self, path, **options):
        self.told = []
        self.done = render_remix(path, "out", overwrite=True, tell=self.told.append, **options)
        self.warnings = self.done.warnings
        for file in (*self.done.stems, self.done.mix):
            self[file.path.stem] = soundfile.read(file.path, dtype="f4", always_2d=True)[0][:, 0]


def mixed(*tracks, **parts):
    return Mixed(write_remix(*tracks, **parts))
