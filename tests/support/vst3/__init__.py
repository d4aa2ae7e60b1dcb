"""Builds real plug-ins that Debian lacks: VST3 instruments, and an effect that shows what it gets."""

import platform
import shutil
import subprocess
import sys
from pathlib import Path

from tests.support.needs import require, require_program

HERE = Path(__file__).parent
DPF = Path("/usr/share/dpf/distrho")
WINDOWS_COMPILER = "x86_64-w64-mingw32-g++"


def build_synth(folder, name, level=0.5, for_windows=False):
    """Write the bundle `folder/name.vst3`, and return its library."""
    defines = {"PLUGIN_NAME": f'"{name}"', "IS_SYNTH": 1, "SYNTH_LEVEL": level, "SYNTH_ID": ord(name[0])}
    sources = [HERE / "synth.cpp", DPF / "DistrhoPluginMain.cpp", "-DDISTRHO_PLUGIN_TARGET_VST3"]
    return _build(folder, name, sources, defines, for_windows)


def build_witness(folder):
    """Write `folder/Witness.vst3` and `folder/Witness.lv2`."""
    require(DPF.is_dir(), "dpf-source is not installed")
    # Debian's DPF reads only the first input bus of a VST3. This copy reads the side chain's too.
    (folder / "dpf/src").mkdir(parents=True)
    main = shutil.copy(DPF / "DistrhoPluginMain.cpp", folder / "dpf")
    wrapper = (DPF / "src/DistrhoPluginVST3.cpp").read_text().replace("data->inputs->num_channels", "3")
    wrapper = wrapper.replace("inputs->channel_buffers_32[j]", "inputs[j / 2].channel_buffers_32[j % 2]")
    (folder / "dpf/src/DistrhoPluginVST3.cpp").write_text(wrapper)
    sources, defines = [HERE / "witness.cpp", main, f"-I{DPF}/src"], {"PLUGIN_NAME": '"Witness"'}
    _build(folder, "Witness", [*sources, "-DDISTRHO_PLUGIN_TARGET_VST3"], defines, False)
    library = _compile(folder / "Witness.lv2/Witness.so", [*sources, "-DDISTRHO_PLUGIN_TARGET_LV2"], defines)
    describe = "import ctypes; ctypes.CDLL('./Witness.so').lv2_generate_ttl(b'Witness')"
    subprocess.run([sys.executable, "-c", describe], cwd=library.parent, check=True, capture_output=True)


def build_suite(folder, name, first, second):
    """A bundle that holds the plug-ins of two libraries."""
    return _build(folder, name, [HERE / "suite.cpp"], {"FIRST": f'"{first}"', "SECOND": f'"{second}"'}, False)


def _build(folder, name, sources, defines, for_windows):
    inside = f"x86_64-win/{name}.vst3" if for_windows else f"{platform.machine()}-linux/{name}.so"
    return _compile(folder / f"{name}.vst3" / "Contents" / inside, sources, defines, for_windows)


def _compile(library, sources, defines, for_windows=False):
    compiler = [WINDOWS_COMPILER, "-static"] if for_windows else ["g++", "-fPIC", "-fvisibility=hidden"]
    require_program(compiler[0])
    require(DPF.is_dir(), "dpf-source is not installed")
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
