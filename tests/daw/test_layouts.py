"""The shell's declarations agree with DPF's, and with Python's."""

import ctypes
import subprocess
from pathlib import Path

import pytest

from bridge.vst3 import exchange, messages
from bridge.vst3.version import SOURCE
from effects.core import events
from tests.support.needs import require, require_program
from tests.support.vst3 import DPF, WINDOWS_COMPILER

pytestmark = pytest.mark.only_on("linux")


@pytest.mark.parametrize("compiler", ["g++", WINDOWS_COMPILER])
def test_ids_and_layouts_are_those_of_vst_3(compiler):
    require_program(compiler)
    require(DPF.is_dir(), "dpf-source is not installed")
    folders = (f"-I{DPF / 'src'}", f"-I{SOURCE}")
    subprocess.run(
        [compiler, "-fsyntax-only", "-w", *folders, Path(__file__).with_name("layouts.cpp")], check=True
    )


def test_python_and_c_share_one_protocol():
    require_program("gcc")
    facts = {"sizeof(Report)": messages.REPORT.size, "PRESET_SLOTS": messages.PRESET_SLOTS}
    facts |= {"MACRO_STATUS": events.MACRO, "MACRO_STEPS": events.MACRO_STEPS, "MACROS": events.MACROS}
    facts |= {each.name: each.value for each in messages.Kind}
    facts |= {
        name: value
        for name, value in vars(exchange).items()
        if name.startswith(("IS_", "HAS_", "UNM", "BYP"))
    }
    for kind in (exchange.Setup, exchange.Timing, exchange.Exchange):
        facts[f"sizeof({kind.__name__})"] = ctypes.sizeof(kind)
        facts |= {
            f"offsetof({kind.__name__}, {name})": getattr(kind, name).offset for name, _ in kind._fields_
        }
    checks = "".join(f'_Static_assert({each} == {value}, "{each}");\n' for each, value in facts.items())
    program = f'#include <stddef.h>\n#include "protocol.h"\n{checks}'
    subprocess.run(["gcc", "-fsyntax-only", f"-I{SOURCE}", "-xc", "-"], input=program, text=True, check=True)
