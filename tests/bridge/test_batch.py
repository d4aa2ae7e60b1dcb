import os
from concurrent.futures import Executor, Future, ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pytest
import soundfile
from distributed import Client

from bridge import RenderJob, SplitJob, run_batch
from bridge.files.atomic import scratch_beside
from bridge.files.midi import write_midi
from bridge.log import log_path
from tests.support.cli import refuses, succeeds, vocalboard
from tests.support.ffmpeg import ffmpeg
from tests.support.mishaps import MISHAP, preset_with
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
    command = ("render", "takes", "-o", "takes/out", "-p", "smooth", "--format", "flac")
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
    succeeds("split", "takes/a.wav", "takes/more/b.WAV", "-o", "out", "--into", "hp", here=True)
    assert written("out") == [f"{name}/{part}.wav" for name in "ab" for part in ("harmonic", "percussive")]


def test_no_input_is_overwritten_by_another_ones_output():
    assert "also an input" in refuses(
        "render", "takes/a.flac", "takes/a.wav", "-o", "takes", "-p", "vocoder", "--overwrite", here=True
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


def test_a_file_whose_process_is_killed_is_done_again(offer_effect):
    offer_effect("Mishap", MISHAP)
    soundfile.write("takes/long.wav", vowel(2), RATE, "FLOAT")
    result = succeeds("render", "takes", "-o", "out", "-p", preset_with(kill_self_once=1.5), "--jobs", 1)
    assert Path("killed").exists() and result.stdout.count("Wrote") == 4
    assert written("out") == ["a 2.wav", "a.wav", "long.wav", "more/b.wav"]
    np.testing.assert_array_equal(soundfile.read("out/long.wav")[0], soundfile.read("takes/long.wav")[0] / 2)


class Twice(Executor):
    """As a cluster that loses each first answer. `between` may undo a part of that work."""

    def __init__(self, between=lambda: None):
        self.between = between

    def submit(self, function, *arguments):
        function(*arguments)
        self.between()
        (future := Future()).set_result(function(*arguments))
        return future


@pytest.mark.parametrize("skip_existing", [False, True])
def test_a_job_that_is_run_twice_does_not_trip_on_its_own_result(skip_existing):
    ffmpeg("-f", "lavfi", "-i", "color=size=32x32:duration=0.3", "-i", "takes/a.wav", "film.mkv")
    jobs = [
        SplitJob("takes/a.wav", "out", "hp", project="reaper"),
        *(RenderJob("film.mkv", f"out/a.{each}", "smooth") for each in ("wav", "mp3", "ogg", "mp4", "mkv")),
    ]
    one_stem_short = Twice(lambda: len(written("out")) == 3 and Path("out/harmonic.wav").unlink())
    outcomes = run_batch(jobs, one_stem_short, skip_existing=skip_existing)
    assert [(each.error, len(each.written)) for each in outcomes] == [("", 3), *[("", 1)] * 5]
    assert len(written("out")) == 8


def test_a_second_run_replaces_nothing_but_its_own_result():
    job = RenderJob("takes/a.wav", "out.wav", "smooth")
    (outcome,) = run_batch([job], Twice(lambda: soundfile.write("out.wav", vowel(0.1), RATE)))
    assert "out.wav exists" in outcome.error and soundfile.info("out.wav").duration == 0.1
    Path("out.wav").unlink()
    run_batch([job])
    assert "out.wav exists" in run_batch([job], Twice())[0].error


def test_a_scheduler_needs_the_extra(tmp_path):
    Path("distributed.py").write_text("raise ImportError")
    command = ("render", "takes/a.wav", "-o", "a.wav", "-p", "smooth", "--scheduler", "cluster.json")
    assert ".[cluster]" in refuses(*command, env=os.environ | {"PYTHONPATH": str(tmp_path)})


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


def test_all_that_decodes_is_done_and_the_rest_is_counted():
    soundfile.write("takes/more/memo.voc", vowel(0.3), RATE)
    soundfile.write("takes/more/REC0001", vowel(0.3), RATE, format="WAV")
    Path("takes/cover.png").write_bytes((Path(__file__).parents[2] / "docs/app.png").read_bytes())
    result = succeeds("render", "takes", "-o", "out", "-p", "smooth", here=True)
    assert written("out") == ["a 2.wav", "a.wav", "more/REC0001.wav", "more/b.wav", "more/memo.wav"]
    assert "Passed over 2 files that hold no audio: cover.png, notes.txt." in result.stderr


def test_nothing_is_called_done_that_was_made_from_another_file():
    Path("takes/a.flac").unlink()
    command = ("render", "takes", "-o", "out", "-p", "smooth", "--format", "flac", "--skip-existing")
    succeeds(*command, here=True)
    soundfile.write("takes/a.flac", vowel(0.5), RATE)
    assert succeeds(*command, here=True).stdout.count("Wrote") == 1
    assert [soundfile.info(f"out/{name}.flac").duration for name in ("a", "a 2")] == [0.3, 0.5]
    soundfile.write("takes/more/b.WAV", vowel(0.3) * (np.arange(14400) != 9001), RATE)
    result = vocalboard(*command, here=True)
    assert result.returncode == 2 and "b.flac was made from another file" in result.stderr
    assert succeeds(*command, "--overwrite", here=True).stdout.count("Wrote") == 1


def test_a_pattern_with_one_match_is_still_a_batch_and_serves_where_one_file_is_wanted():
    succeeds("render", "takes/*.flac", "-o", "out", "-p", "smooth", here=True)
    succeeds("pitch", "takes/*.flac", "-o", "out/a.csv", here=True)
    assert written("out") == ["a.csv", "a.wav"] and "matches 2 files" in refuses(
        "pitch", "takes/a.*", here=True
    )


def test_an_executors_own_error_is_given_in_its_words_and_logged():
    class Unreachable(Executor):
        def submit(self, *_):
            (future := Future()).set_exception(ConnectionError("the scheduler is gone"))
            return future

    (outcome,) = run_batch([RenderJob("takes/a.wav", "out.wav", "smooth")], Unreachable())
    assert "the scheduler is gone" in outcome.error and "plug-in" not in outcome.error
    assert str(log_path()) in outcome.error and "ConnectionError" in log_path().read_text()


def test_a_batch_leaves_alone_what_another_is_writing(tmp_path):
    soundfile.write(tmp_path / "in.wav", vowel(0.1), RATE)
    job = RenderJob(tmp_path / "in.wav", tmp_path / "out.wav", "vocoder", chords="C")
    job.run()
    with scratch_beside(tmp_path / "out.wav") as unfinished, ThreadPoolExecutor(1) as executor:
        assert run_batch([job], executor, skip_existing=True)[0].skipped
        assert "exists" in run_batch([job], executor)[0].error
        assert unfinished.exists()
