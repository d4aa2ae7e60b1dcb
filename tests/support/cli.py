"""Runs the real command. With `here=True` it runs in this process, which saves a second of starting."""

import io
import subprocess
import sys
from contextlib import redirect_stderr, redirect_stdout
from unittest.mock import patch

from bridge.cli.main import main

COMMAND = [sys.executable, "-m", "bridge.cli"]


def _run_here(words):
    with (
        patch("bridge.cli.main.announce_compiling"),  # the hooks of these two would reach later tests
        patch("bridge.log.catch_strays"),
        redirect_stdout(io.StringIO()) as stdout,
        redirect_stderr(io.StringIO()) as stderr,
    ):
        try:
            status = main(words)
        except SystemExit as ending:  # from argparse
            status = ending.code
    return subprocess.CompletedProcess(words, status, stdout.getvalue(), stderr.getvalue())


def vocalboard(*arguments, here=False, **options):
    if here:
        return _run_here([*map(str, arguments)], **options)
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
