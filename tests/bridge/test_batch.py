from pathlib import Path

import numpy as np
import pytest
import soundfile
from distributed import Client

from bridge import RenderJob, SplitJob, run_batch
from bridge.files.midi import write_midi
from tests.support.cli import refuses, succeeds, vocalboard
from tests.support.signals import RATE, on, vowel


@pytest.fixture(autouse=True)
def takes(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("takes/more").mkdir(parents=True)
    for name in ("a.wav", "a.flac", "more/b.WAV"):
        soundfile.write(f"takes/{name}", vowel(0.3), RATE)
    Path("takes/notes.txt").write_text("not audio")


def written(folder):
    return sorted(path.relative_to(folder).as_posix() for path in Path(folder).rglob("*") if path.is_file())


def test_a_bad_file_is_listed_at_the_end_and_what_is_done_can_be_skipped():
    Path("takes/0 bad.wav").write_text("not audio")
    command = ("render", "takes", "-o", "takes/out", "-p", "streamer-voice", "--format", "flac")
    result = vocalboard(*command)
    assert (
        result.returncode == 2
        and "1 of 4 files failed" in result.stderr
        and "0 bad.wav" in result.stderr.splitlines()[-1]
    )
    assert written("takes/out") == ["a 2.flac", "a.flac", "more/b.flac"]
    soundfile.write("takes/0 bad.wav", vowel(0.1), RATE)
    again = succeeds(*command, "--skip-existing")
    assert again.stderr.count("Skipped") == 3 and again.stdout.count("Wrote") == 1


def test_each_input_of_a_split_gets_a_folder():
    succeeds("split", "takes/a.wav", "takes/more/b.WAV", "-o", "out", "--into", "hp")
    assert written("out") == [f"{name}/{part}.wav" for name in "ab" for part in ("harmonic", "percussive")]


def test_no_input_is_overwritten_by_another_ones_output():
    assert "also an input" in refuses(
        "render", "takes/a.flac", "takes/a.wav", "-o", "takes", "-p", "vocoder", "--overwrite"
    )


def test_an_effect_that_kills_its_process_fails_only_that_file(fragile):
    soundfile.write("takes/long.wav", vowel(2), RATE)
    write_midi(Path("kill.mid"), [on(2, 1.5)], 2, 120)
    result = vocalboard("render", "takes", "-o", "out", "-p", fragile, "--midi", "kill.mid", "--jobs", 1)
    assert result.returncode == 2 and "long.wav: its process died" in result.stderr
    assert written("out") == ["a 2.wav", "a.wav", "more/b.wav"]
    assert "process died" in refuses(
        "render", "takes/long.wav", "-o", "one.wav", "-p", fragile, "--midi", "kill.mid"
    )


def test_a_batch_runs_on_a_dask_cluster(tmp_path):
    def jobs(folder):
        renders = [
            RenderJob(tmp_path / "takes" / name, tmp_path / folder / name, "robot-choir", chords="Am")
            for name in ("a.wav", "gone.wav")
        ]
        return [*renders, SplitJob(tmp_path / "takes/a.flac", tmp_path / folder, "hp")]

    with Client(n_workers=1, threads_per_worker=2, host="127.0.0.1", dashboard_address=None) as client:
        outcomes = run_batch(jobs("far"), client.get_executor())
    assert (
        [bool(each.error) for each in outcomes]
        == [bool(each.error) for each in run_batch(jobs("near"))]
        == [False, True, False]
    )
    for name in written("near"):
        np.testing.assert_array_equal(soundfile.read(f"far/{name}")[0], soundfile.read(f"near/{name}")[0])
