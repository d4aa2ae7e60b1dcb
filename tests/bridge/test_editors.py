"""A plug-in's editor where no window can open. tests/daw/test_plugin_windows.py has a display."""

from bridge.log import log_path
from tests.support.cli import vocalboard


def test_without_a_display_the_command_says_so_and_leaves_the_preset(zam, tmp_path, monkeypatch):
    monkeypatch.delenv("DISPLAY", raising=False)
    (path := tmp_path / "mine.toml").write_text(text := 'version = 1\nchain = [{plugin = "ZamComp"}]')
    result = vocalboard("plugins", "--edit", path)
    assert result.returncode == 2
    assert "error: ZamComp's editor cannot be opened: there is no X display" in result.stderr
    assert path.read_text() == text and "DISPLAY is not set" in log_path().read_text()
