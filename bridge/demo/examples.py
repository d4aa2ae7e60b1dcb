"""What `vocalboard demo` writes."""

from collections.abc import Callable, Iterator
from itertools import takewhile
from pathlib import Path
from typing import Any

from bridge.chain.chain import Chain
from bridge.demo import tune
from bridge.demo.band import write_song
from bridge.files.atomic import check_output, write_text
from bridge.files.midi import write_midi
from bridge.presets.locate import factory_folder
from bridge.remix.render import render_remix
from bridge.render.jobs import RenderJob
from bridge.render.render import render_file
from effects.music.progression import Progression
from effects.trainer.contour import Contour
from effects.trainer.report import assess
from effects.trainer.settings import Judging

VOICE = Path(__file__).with_name("voice.flac")
REMIX = Path(__file__).with_name("remix.toml")
FIRST = "harmony.wav"
_CHORDS, _BPM, _LENGTH_S = "C Am7 F/A G", 140, 6.8
_GIANT = ("vocoder.transpose_semitones=-12", "vocoder.formant_shift_semitones=-4")


def write_demo(folder: Path, *, overwrite: bool) -> Iterator[tuple[Path, str]]:
    """Write the examples one by one, and yield each file with a line about it."""
    chords, song = Progression(_CHORDS, _BPM), folder / "song.wav"

    def render(source: Path, preset: str, *settings: str) -> Callable[[Path], object]:
        file, midi = factory_folder() / f"{preset}.toml", folder / "chords.mid"
        return lambda path: RenderJob(source, path, file, settings, midi, tail_s=1, overwrite=True).run()

    def sing(preset: str, *settings: str, **notes: Any) -> Callable[[Path], object]:
        file = factory_folder() / f"{preset}.toml"
        return lambda path: RenderJob(
            tune.SUNG, path, file, settings, tail_s=1, overwrite=True, **notes
        ).run()

    def judge(path: Path) -> None:
        from bridge.files.melody import midi_melody, track_singer
        from bridge.plots.pitch import plot_take

        judging, melody = Judging(), midi_melody(folder / "tune.mid", None, None)[0]
        contour = Contour.of(track_singer(tune.SUNG)[0], judging.a4_hz)
        plot_take(contour, assess(contour, melody, judging), judging.tolerance_cents, "sung.wav", path)

    def write_chords(path: Path) -> None:
        write_midi(path, takewhile(lambda each: each[1] < _LENGTH_S, chords.messages()), _LENGTH_S, _BPM)

    def remix(path: Path) -> None:
        render_remix(folder / "remix.toml", path.parent, project="reaper", overwrite=overwrite)

    on_chords = {"chords": tune.CHORDS, "bpm": tune.BPM}
    examples: dict[str, tuple[str, Callable[[Path], object]]] = {
        "voice.wav": ("the dry voice", lambda path: render_file(VOICE, path, Chain(), overwrite=True)),
        "chords.mid": (f"the chords {_CHORDS}", write_chords),
        "robot-choir.wav": ("the voice sung on those chords", render(VOICE, "robot-choir")),
        "giant.wav": ("the vocoder alone, an octave down and larger", render(VOICE, "vocoder", *_GIANT)),
        "sung.wav": (
            "a sung phrase, a little out of tune",
            lambda path: render_file(tune.SUNG, path, Chain(), overwrite=True),
        ),
        "tune.mid": (
            "its tune",
            lambda path: write_midi(path, tune.messages(), len(tune.NOTES) * tune.BEAT_S, tune.BPM),
        ),
        "trainer.png": ("what the trainer makes of it", judge),
        "hard-tune.wav": ("the phrase snapped into tune", sing("hard-tune")),
        FIRST: (
            "the phrase with chords in its own voice",
            sing("harmony", "harmonizer.near_singer=on", **on_chords),
        ),
        "chord-pads.wav": ("the phrase on a pad of those chords", sing("chord-pads", **on_chords)),
        "talkbox.wav": ("the phrase through a talk box", sing("talkbox", midi=folder / "tune.mid")),
        "song.wav": ("the voice over a band", lambda path: write_song(VOICE, chords, path)),
        "punch.wav": ("that song with its drums brought out", render(song, "punch")),
        "karaoke.wav": ("that song without its voice", render(song, "karaoke")),
        "remix.toml": (
            "a remix of it, to read and change",
            lambda path: write_text(path, REMIX.read_text("utf-8")),
        ),
        "remix/mix.wav": ("the remix, with its stems and a REAPER project beside it", remix),
    }
    for name in examples:
        check_output(folder / name, overwrite=overwrite)
    for name, (description, write) in examples.items():
        write(folder / name)
        yield folder / name, description
