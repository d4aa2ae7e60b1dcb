"""Other makers' editors, on a real X server with a window manager."""

import os
import platform
import signal
import subprocess
import time
from contextlib import ExitStack
from pathlib import Path

import pytest

from bridge import load_preset
from bridge.log import log_path
from bridge.plugins.editor import edited_state
from effects import InputError
from tests.support.cli import COMMAND
from tests.support.jackd import wait_for
from tests.support.needs import require_program
from tests.support.processes import children, has_ended
from tests.support.vst3 import build_synth

pytestmark = pytest.mark.usefixtures("zam", "display")
PRESET = '# mine\nversion = 1\nchain = [{plugin = "ZamComp", ratio = 7}]\n'
THRESHOLD_KNOB = (217, 65)


def xdotool(*arguments):
    command = ["xdotool", *map(str, arguments)]
    return subprocess.run(command, capture_output=True, text=True, timeout=30).stdout.strip()


@pytest.fixture
def start():
    """Starts a process that ends with the test."""
    with ExitStack() as ending:

        def start(*command, **options):
            process = ending.enter_context(subprocess.Popen(command, text=True, **options))
            ending.callback(process.terminate)
            return process

        yield start


@pytest.fixture
def display(start, monkeypatch):
    for program in ("Xvfb", "xdotool", "openbox"):
        require_program(program)
    options = ("-displayfd", "1", "-nolisten", "tcp", "-noreset")
    screen = start("Xvfb", *options, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL)
    monkeypatch.setenv("DISPLAY", f":{int(screen.stdout.readline())}")
    return screen


class Editor:
    """`vocalboard plugins --edit`, with its window open."""

    def __init__(self, start, path):
        path.write_text(PRESET)
        self.path = path
        self.command = start(*COMMAND, "plugins", "--edit", path, stderr=subprocess.PIPE)
        self.window = wait_for(lambda: xdotool("search", "--onlyvisible", "--name", "^Pedalboard$"), "it")
        wait_for(lambda: xdotool("search", "--onlyvisible", "--class", "ZamComp"), "the plug-in's view")
        (self.child,) = children("editor_window", self.command.pid)
        time.sleep(0.5)

    def lower_the_threshold(self):
        xdotool("mousemove", "--window", self.window, *THRESHOLD_KNOB, "sleep", 0.1, "mousedown", 1)
        xdotool(*["sleep", 0.05, "mousemove_relative", 0, 15] * 4, "sleep", 0.05, "mouseup", 1, "sleep", 1)

    def finish(self, status):
        said = self.command.communicate(timeout=60)[1]
        assert self.command.returncode == status, said
        assert has_ended(self.child)
        return said

    def has_saved_the_edit(self):
        saved = load_preset(self.path)[0]
        assert "# mine" in self.path.read_text() and saved.ratio == pytest.approx(7, abs=0.05)
        return saved.threshold_db < -10


@pytest.fixture
def editor(start, display, tmp_path):
    """With no window manager, which is the hardest for pedalboard."""
    return Editor(start, tmp_path / "mine.toml")


@pytest.mark.real_time
def test_a_knob_that_is_turned_is_saved_when_the_window_closes(start, tmp_path):
    start("openbox", env=os.environ | {"HOME": str(tmp_path)})
    wait_for(lambda: xdotool("get_num_desktops"), "the window manager")
    editor = Editor(start, tmp_path / "mine.toml")
    editor.lower_the_threshold()
    xdotool("key", "alt+F4")
    assert "editor" not in editor.finish(0)
    assert editor.has_saved_the_edit()


@pytest.mark.real_time
@pytest.mark.parametrize("mishap", ["crash", "lost display", "freeze"])
def test_edits_outlive_the_window(editor, display, mishap):
    editor.lower_the_threshold()
    if mishap == "crash":
        editor.child.send_signal(signal.SIGSEGV)
    elif mishap == "lost display":
        display.terminate()
    else:
        editor.child.suspend()
        time.sleep(2.5)
        editor.command.send_signal(signal.SIGINT)
    assert "The edits until then are kept" in editor.finish(0)
    assert editor.has_saved_the_edit()


def test_a_crash_before_any_edit_is_an_error(editor):
    editor.child.send_signal(signal.SIGSEGV)
    assert "error: ZamComp's editor crashed" in editor.finish(2)
    assert editor.path.read_text() == PRESET and "Segmentation fault" in log_path().read_text()


def test_ctrl_c_abandons_the_edits(editor):
    editor.lower_the_threshold()
    editor.command.send_signal(signal.SIGINT)
    assert "Interrupted" in editor.finish(130) and editor.path.read_text() == PRESET


def test_the_window_ends_with_the_command(editor):
    editor.command.kill()
    wait_for(lambda: has_ended(editor.child), "the window's end", 10)


def test_a_plugin_may_have_no_editor(tmp_path):
    build_synth(tmp_path, "Saw")
    with pytest.raises(InputError, match=r"Saw's editor cannot be opened: .* no .*editor.* by name"):
        edited_state(tmp_path / "Saw.vst3", "", "Saw", b"")


@pytest.mark.parametrize(
    ("deed", "cause"), [("abort()", "crashed while opening"), ("sleep(600)", "hung for 2 s while opening")]
)
def test_a_plugin_may_print_and_then_crash_or_hang_as_it_loads(deed, cause, tmp_path, monkeypatch, capfd):
    require_program("gcc")
    monkeypatch.setenv("VOCALBOARD_PLUGIN_TIMEOUT_S", "2")
    library = tmp_path / f"Bad.vst3/Contents/{platform.machine()}-linux/Bad.so"
    library.parent.mkdir(parents=True)
    code = rf"""
        #include <stdio.h>
        #include <stdlib.h>
        #include <unistd.h>
        __attribute__((constructor)) void begin() {{
            for (int line = 0; line < 50000; line++) puts("[\"closed\"] \xff");
            puts("no licence"), fflush(stdout), {deed};
        }}"""
    subprocess.run(["gcc", "-shared", "-fPIC", "-xc", "-", "-o", library], input=code, text=True, check=True)
    with pytest.raises(InputError, match=cause):
        edited_state(tmp_path / "Bad.vst3", "", "Bad", bytes(1_000_000))
    assert "no licence" in log_path().read_text() and not children("editor_window")
    assert capfd.readouterr() == ("", "")


def test_a_display_may_be_gone(display):
    display.terminate()
    display.wait()
    with pytest.raises(InputError, match=r"the display :\d+ does not let it connect\. Run this on a desktop"):
        edited_state(Path("/usr/lib/vst3/ZamComp.vst3"), "", "ZamComp", b"")
