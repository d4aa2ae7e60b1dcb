"""Builds real VST3 instruments, of which Debian has none."""

import platform
import subprocess
from pathlib import Path

from tests.support.needs import require, require_program

HERE = Path(__file__).parent
DPF = Path("/usr/share/dpf/distrho")
WINDOWS_COMPILER = "x86_64-w64-mingw32-g++"


def build_synth(folder, name, level=0.5, for_windows=False):
    """Write the bundle `folder/name.vst3`, and return its library."""
    defines = {"SYNTH_NAME": f'"{name}"', "SYNTH_LEVEL": level, "SYNTH_ID": ord(name[0])}
    sources = [HERE / "synth.cpp", DPF / "DistrhoPluginMain.cpp", "-DDISTRHO_PLUGIN_TARGET_VST3"]
    return _build(folder, name, sources, defines, for_windows)


def build_suite(folder, name, first, second):
    """A bundle that holds the plug-ins of two libraries."""
    return _build(folder, name, [HERE / "suite.cpp"], {"FIRST": f'"{first}"', "SECOND": f'"{second}"'}, False)


def _build(folder, name, sources, defines, for_windows):
    compiler = [WINDOWS_COMPILER, "-static"] if for_windows else ["g++", "-fPIC", "-fvisibility=hidden"]
    require_program(compiler[0])
    require(DPF.is_dir(), "dpf-source is not installed")
    inside = f"x86_64-win/{name}.vst3" if for_windows else f"{platform.machine()}-linux/{name}.so"
    library = folder / f"{name}.vst3" / "Contents" / inside
    library.parent.mkdir(parents=True)
    options = [
        "-shared",
        "-w",
        f"-I{HERE}",
        f"-I{DPF}",
        *(f"-D{key}={value}" for key, value in defines.items()),
    ]
    subprocess.run([*compiler, *options, *sources, "-o", library], check=True)
    return library
