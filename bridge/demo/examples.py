"""What `vocalboard demo` writes."""

from collections.abc import Callable, Iterator
from functools import partial
from itertools import takewhile
from pathlib import Path

from bridge.chain.chain import Chain
from bridge.files.atomic import check_output
from bridge.files.midi import read_midi, write_midi
from bridge.presets.load import apply_setting, load_preset
from bridge.presets.locate import factory_folder
from bridge.render.render import render_file
from effects.core.progression import Progression

VOICE = Path(__file__).with_name("voice.flac")
_CHORDS, _BPM, _LENGTH_S = "C Am7 F/A G", 140, 7.0


def write_demo(folder: Path, *, overwrite: bool) -> Iterator[tuple[Path, str]]:
    """Write the examples one by one, and yield each file with a line about it."""
    midi = folder / "chords.mid"
    examples: dict[str, tuple[str, Callable[[Path], object]]] = {
        "voice.wav": ("the dry voice", lambda path: render_file(VOICE, path, Chain(), overwrite=True)),
        "chords.mid": (f"the chords {_CHORDS}", _write_chords),
        "robot-choir.wav": ("the voice sung on those chords", partial(_render, "robot-choir", midi, ())),
        "giant.wav": (
            "the vocoder alone, an octave down and with larger formants",
            partial(
                _render,
                "vocoder",
                midi,
                ("vocoder.transpose_semitones=-12", "vocoder.formant_shift_semitones=-4"),
            ),
        ),
    }
    for name in examples:
        check_output(folder / name, overwrite=overwrite)
    for name, (description, write) in examples.items():
        write(folder / name)
        yield folder / name, description


def _write_chords(path: Path) -> None:
    write_midi(
        path,
        takewhile(lambda each: each[1] < _LENGTH_S - 0.2, Progression(_CHORDS, _BPM).messages()),
        _LENGTH_S,
        _BPM,
    )


def _render(preset: str, midi: Path, settings: tuple[str, ...], path: Path) -> None:
    chain = load_preset(factory_folder() / f"{preset}.toml")
    for setting in settings:
        apply_setting(chain, setting)
    render_file(VOICE, path, chain, midi=read_midi(midi), tail_s=1, overwrite=True)
