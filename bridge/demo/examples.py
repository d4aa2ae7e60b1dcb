"""What `vocalboard demo` writes."""

from collections.abc import Callable, Iterator
from itertools import takewhile
from pathlib import Path
from typing import Any

from bridge.chain.chain import Chain
from bridge.demo import tune
from bridge.demo.band import write_song
from bridge.files.atomic import check_output, name_was_taken, still_free, write_text
from bridge.files.midi import write_midi
from bridge.files.names import unused
from bridge.presets.locate import factory_folder
from bridge.remix.render import render_remix
from bridge.render.jobs import RenderJob
from bridge.render.render import Rendered, render_file
from effects.core.clock import chord_messages
from effects.music.given import song_of
from effects.trainer.contour import Contour
from effects.trainer.report import assess
from effects.trainer.settings import Judging

VOICE = Path(__file__).with_name("voice.flac")
REMIX = Path(__file__).with_name("remix.toml")
FIRST, SECOND = "harmony", "robot-choir"
"""What to hear."""
_CHORDS, _BPM, _LENGTH_S = "C Am7 F/A G", 140, 6.8
_GIANT = ("vocoder.transpose_semitones=-12", "vocoder.formant_shift_semitones=-4")
_Write = Callable[[Path], Path]
"""It is given a name that was free a moment ago, and returns the one that it took."""


def write_demo(
    folder: Path, *, overwrite: bool, warn: Callable[[str], None] = lambda _: None
) -> Iterator[tuple[Path, str]]:
    """Write the examples one by one, and yield each file with a line about it."""
    chords = song_of(_CHORDS, bpm=_BPM)
    written: dict[str, Path] = {}  # by the name that each was meant to have

    def copy(source: Path) -> _Write:
        return lambda path: render_file(source, path, Chain(), overwrite=overwrite).path

    def run(source: Path, path: Path, preset: str, settings: tuple[str, ...], **notes: Any) -> Path:
        file = factory_folder() / f"{preset}.toml"
        job = RenderJob(source, path, file, settings, tail_s=1, overwrite=overwrite, **notes)
        (rendered,) = job.run().written
        assert isinstance(rendered, Rendered)
        return rendered.path

    def speak(preset: str, *settings: str) -> _Write:
        return lambda path: run(VOICE, path, preset, settings, midi=written["chords.mid"])

    def sing(preset: str, *settings: str, **notes: Any) -> _Write:
        return lambda path: run(tune.SUNG, path, preset, settings, **notes)

    def on_song(preset: str) -> _Write:
        return lambda path: run(written["song.wav"], path, preset, (), midi=written["chords.mid"])

    def judge(path: Path) -> Path:
        from bridge.files.melody import midi_melody, track_singer
        from bridge.plots.pitch import plot_take

        judging, melody = Judging(), midi_melody(written["tune.mid"], None, None)[0]
        contour = Contour.of(track_singer(tune.SUNG)[0], judging.a4_hz)
        report = assess(contour, melody, judging)
        return plot_take(contour, report, judging.tolerance_cents, "sung.wav", path, overwrite=overwrite).path

    def write_chords(path: Path) -> Path:
        messages = takewhile(lambda each: each[1] < _LENGTH_S, chord_messages(chords))
        return write_midi(path, messages, _LENGTH_S, _BPM, overwrite=overwrite).path

    def write_tune(path: Path) -> Path:
        length_s = len(tune.NOTES) * tune.BEAT_S
        return write_midi(path, tune.messages(), length_s, tune.BPM, overwrite=overwrite).path

    def write_remix(path: Path) -> Path:
        text = REMIX.read_text("utf-8").replace('"song.wav"', f'"{written["song.wav"].name}"')
        return write_text(path, text, overwrite=overwrite).path

    def remix(path: Path) -> Path:
        into = path.parent if path.name == "mix.wav" else unused(path.parent)  # a remix's mix has that name
        return render_remix(written["remix.toml"], into, project="reaper", overwrite=overwrite).mix.path

    on_chords = {"chords": tune.CHORDS, "bpm": tune.BPM}
    examples: dict[str, tuple[str, _Write]] = {
        "voice.wav": ("the dry voice", copy(VOICE)),
        "chords.mid": (f"the chords {_CHORDS}", write_chords),
        "robot-choir.wav": ("the voice sung on those chords", speak("robot-choir")),
        "giant.wav": ("the vocoder alone, an octave down and larger", speak("vocoder", *_GIANT)),
        "sung.wav": ("a sung phrase, a little out of tune", copy(tune.SUNG)),
        "tune.mid": ("its tune", write_tune),
        "trainer.png": ("what the trainer makes of it", judge),
        "hard-tune.wav": ("the phrase snapped into tune", sing("hard-tune")),
        "harmony.wav": (
            "the phrase with chords in its own voice",
            sing("harmony", "harmonizer.near_singer=on", **on_chords),
        ),
        "chord-pads.wav": ("the phrase on a pad of those chords", sing("chord-pads", **on_chords)),
        "talkbox.wav": (
            "the phrase through a talk box",
            lambda path: run(tune.SUNG, path, "talkbox", (), midi=written["tune.mid"]),
        ),
        "song.wav": (
            "the voice over a band",
            lambda path: write_song(VOICE, chords, path, overwrite=overwrite).path,
        ),
        "punch.wav": ("that song with its drums brought out", on_song("punch")),
        "karaoke.wav": ("that song without its voice", on_song("karaoke")),
        "remix.toml": ("a remix of it, to read and change", write_remix),
        "remix/mix.wav": ("the remix, with its stems and a REAPER project beside it", remix),
    }
    for name in examples:
        check_output(folder / name, overwrite=overwrite)
    for name, (description, write) in examples.items():
        wanted = folder / name
        written[name] = path = write(still_free(wanted, overwrite=overwrite)[0])
        if path != wanted:
            warn(name_was_taken(wanted, path))
        yield path, description
