"""Runs the real command."""

import subprocess
import sys

COMMAND = [sys.executable, "-m", "bridge.cli"]


def vocalboard(*arguments, **options):
    command = [*COMMAND, *map(str, arguments)]
    return subprocess.run(command, capture_output=True, encoding="utf-8", timeout=300, **options)


def succeeds(*arguments, **options):
    result = vocalboard(*arguments, **options)
    assert result.returncode == 0, result.stderr
    return result


def refuses(*arguments, **options):
    """Check that the command ends as a user's mistake should, and return its message."""
    result = vocalboard(*arguments, **options)
    lines = [line for line in result.stderr.splitlines() if not line.startswith("Compiling")]
    assert (result.returncode, len(lines), result.stdout) == (2, 1, ""), result.stderr
    assert lines[0].startswith("error: ")
    return lines[0]
