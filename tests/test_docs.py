"""The manual's examples run, and its generated page is current."""

import os
import re
import shlex
import shutil

import pytest

from bridge import load_preset, render_remix
from bridge.cli.main import build_parser
from bridge.demo.examples import write_demo
from scripts.write_reference import PAGE, reference
from tests.support.cli import succeeds
from tests.support.needs import ROOT

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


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


def test_the_parameter_reference_is_current():
    assert PAGE.read_text(encoding="utf-8") == reference(), "run scripts/write_reference.py"


@pytest.mark.parametrize(
    "page", [page for page in PAGES if examples(page, "python")], ids=lambda page: page.name
)
def test_python_examples_run(page, demo_files, tmp_path, monkeypatch):
    monkeypatch.chdir(shutil.copytree(demo_files, tmp_path / "demo"))
    exec("\n".join(examples(page, "python")), {"__name__": "example"})


@pytest.mark.parametrize("text", toml_examples("[[chain]]"), ids=lambda _: "preset")
def test_preset_examples_load(text, tmp_path, request):
    if "plugin =" in text:
        request.getfixturevalue("zam")
    (tmp_path / "example.toml").write_text(text, encoding="utf-8")
    assert len(load_preset(tmp_path / "example.toml"))


def test_the_remix_example_renders(demo_files, tmp_path):
    (text,) = toml_examples("[[track]]")
    (demo_files / "example.toml").write_text(text, encoding="utf-8")
    assert len(render_remix(demo_files / "example.toml", tmp_path).stems) == 2


@pytest.mark.parametrize("page", [page for page in PAGES if commands(page)], ids=lambda page: page.name)
def test_commands_run_without_audio_libraries_or_utf_8(page, demo_files, tmp_path, monkeypatch, request):
    """Those that need a device or the network are only parsed."""
    monkeypatch.chdir(shutil.copytree(demo_files, tmp_path / "demo"))
    for name in ("sounddevice", "jack", "rtmidi"):
        (tmp_path / f"{name}.py").write_text("raise OSError('not installed')")
    bare = {
        "PYTHONPATH": str(tmp_path),
        "PATH": "",
        "LC_ALL": "C",
        "PYTHONUTF8": "0",
        "PYTHONCOERCECLOCALE": "0",
    }
    for made_live, stand_in in (("dry.wav", "voice.wav"), ("take.mid", "chords.mid")):
        shutil.copy(stand_in, made_live)
    for words in commands(page):
        assert build_parser().parse_args(words).run
        if "ZamComp" in words:
            request.getfixturevalue("zam")
        if not {"live", "--live", "install"} & set(words):
            succeeds(*words, env=os.environ | bare)


def test_links_lead_somewhere():
    for page in PAGES:
        for target in re.findall(r"\]\((?!http)([^)#]+)", page.read_text(encoding="utf-8")):
            assert (page.parent / target).exists(), f"{page.name} links to {target}"
