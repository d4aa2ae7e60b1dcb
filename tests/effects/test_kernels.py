"""Compiled code: its cache, and its indices, which nothing checks at run time."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import effects

OUTER = """
from effects.dsp.inner import inner
from effects.core.kernel import kernel

@kernel
def outer():
    return inner()
"""
INNER = "from effects.core.kernel import kernel\n\n@kernel\ndef inner():\n    return {}\n"
HARD_SIGNALS = """
import numpy as np
from effects import split_voice

for signal in (np.arange(16000) % 4000 == 0, np.full(16000, 0.5), np.repeat([0, 1, 0, -1], 4000)):
    assert np.isfinite(split_voice(signal.astype("f4"), 16000, method="auditory-classic").vocals).all()
"""


def python(program, **options):
    return subprocess.run(
        [sys.executable, "-c", program], check=True, capture_output=True, text=True, **options
    )


def test_an_upgrade_of_a_kernel_reaches_those_that_call_it(tmp_path):
    source, skipped = Path(effects.__file__).parent, shutil.ignore_patterns("__pycache__")
    dsp = shutil.copytree(source, tmp_path / "effects", ignore=skipped, copy_function=shutil.copy) / "dsp"
    (dsp / "outer.py").write_text(OUTER)
    program = "from effects.dsp.outer import outer; print(outer(), len(outer.stats.cache_hits))"
    results = []
    for value in (1, 1, 22):
        (dsp / "inner.py").write_text(INNER.format(value))
        results.append(python(program, cwd=tmp_path).stdout.split())
    assert results == [["1", "0"], ["1", "1"], ["22", "0"]]


def test_clicks_and_dc_index_nothing_out_of_bounds(tmp_path):
    python(HARD_SIGNALS, env=os.environ | {"NUMBA_BOUNDSCHECK": "1", "NUMBA_CACHE_DIR": str(tmp_path)})
