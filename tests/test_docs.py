"""The manual's examples run, and its generated pages are current."""

import json
import os
import re
import shlex
import shutil
import subprocess
import sys

import pytest

from bridge import load_preset, render_remix
from bridge.cli.main import build_parser
from bridge.demo.examples import write_demo
from scripts import write_reference
from tests.support.ffmpeg import ffmpeg
from tests.support.needs import ROOT

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
RUN_EACH = """
import json, sys
from bridge.cli.main import main

for words in json.loads(sys.argv[1]):
    assert main(words) == 0, words
"""


def examples(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", page.read_text(encoding="utf-8"), re.M | re.S)


def commands(page):
    lines = "".join(examples(page, "sh")).splitlines()
    return [
        words[words.index("vocalboard") + 1 :] for words in map(shlex.split, lines) if "vocalboard" in words
    ]


def toml_examples(containing):
    return [text for page in PAGES for text in examples(page, "toml") if containing in text]


@pytest.fixture(scope="module")
def demo_files(tmp_path_factory):
    folder = tmp_path_factory.mktemp("demo")
    list(write_demo(folder, overwrite=False))
    return folder


@pytest.mark.parametrize("name", write_reference.PAGES)
def test_the_generated_pages_are_current(name):
    written = (ROOT / "docs" / name).read_text(encoding="utf-8")
    assert written == write_reference.PAGES[name](), "run scripts/write_reference.py"


@pytest.mark.parametrize(
    "page", [page for page in PAGES if examples(page, "python")], ids=lambda page: page.name
)
def test_python_examples_run(page, demo_files, tmp_path, monkeypatch):
    monkeypatch.chdir(shutil.copytree(demo_files, tmp_path / "demo", copy_function=shutil.copy))
    exec("\n".join(examples(page, "python")), {"__name__": "example"})


@pytest.mark.parametrize("text", toml_examples("[[chain]]"), ids=lambda _: "preset")
def test_preset_examples_load(text, tmp_path, request):
    if "plugin =" in text:
        request.getfixturevalue("zam")
    (tmp_path / "example.toml").write_text(text, encoding="utf-8")
    assert len(load_preset(tmp_path / "example.toml"))


@pytest.mark.parametrize("text", toml_examples("[[track]]"), ids=lambda _: "remix")
def test_remix_examples_render(text, demo_files, tmp_path):
    (demo_files / "example.toml").write_text(text, encoding="utf-8")
    stems = render_remix(demo_files / "example.toml", tmp_path).stems
    assert len(stems) == text.count("[[track]]") + text.count("[[bus]]")


@pytest.mark.parametrize("page", [page for page in PAGES if commands(page)], ids=lambda page: page.name)
def test_commands_run_without_audio_libraries_or_utf_8(page, demo_files, tmp_path, monkeypatch, request):
    """Those that need a device, a model or the network are only parsed."""
    monkeypatch.chdir(shutil.copytree(demo_files, tmp_path / "demo", copy_function=shutil.copy))
    for name in ("sounddevice", "jack", "rtmidi", "supriya_midi"):
        (tmp_path / f"{name}.py").write_text("raise OSError('not installed')")
    bare = {
        "PYTHONPATH": os.pathsep.join(map(str, (tmp_path, ROOT))),
        "PATH": "",
        "LC_ALL": "C",
        "PYTHONUTF8": "0",
        "PYTHONCOERCECLOCALE": "0",
    }
    for made_live, stand_in in (("dry.wav", "voice.wav"), ("take.mid", "chords.mid")):
        shutil.copy(stand_in, made_live)
    runnable = []
    for words in commands(page):
        if "stream.mkv" in words:
            ffmpeg("-f", "lavfi", "-i", "color=size=32x32:duration=1", "-i", "voice.wav", "stream.mkv")
        assert build_parser().parse_args(words).run
        if "ZamComp" in words:
            request.getfixturevalue("zam")
        if not {"app", "live", "--live", "send", "install", "daw", "instruments"} & set(words):
            runnable.append(words)
    program = [sys.executable, "-c", RUN_EACH, json.dumps(runnable)]  # one start for the whole page
    subprocess.run(program, env=os.environ | bare, check=True, timeout=300)


def links(page):
    """The file that each leads to, and any heading in it."""
    found = re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text(encoding="utf-8"))
    return [((page.parent / name).resolve() if name else page, anchor) for name, anchor in found]


def anchors(page):
    headings = re.findall(r"^#+ (.*)", page.read_text(encoding="utf-8"), re.M)
    return {re.sub(r"[^\w -]", "", each.lower()).replace(" ", "-") for each in headings}


def test_links_lead_somewhere():
    broken = [
        f"{page.name} links to {target.name}#{anchor}"
        for page in PAGES
        for target, anchor in links(page)
        if not target.exists() or (anchor and anchor not in anchors(target))
    ]
    assert not broken


def test_the_readme_leads_to_every_page():
    assert not {page.resolve() for page in PAGES[1:]} - {target for target, _ in links(PAGES[0])}


def test_the_readmes_commands_for_powershell_are_those_for_other_shells():
    """PowerShell 5, which Windows comes with, has no &&."""
    (others, *_), (powershell,) = (examples(PAGES[0], language) for language in ("sh", "powershell"))
    for theirs, windows in ((" && ", "; "), ("python3", "py"), (".venv/bin/", ".\\.venv\\Scripts\\")):
        others = others.replace(theirs, windows)
    assert powershell == others and powershell.count("--only-binary=:all:") == 2
