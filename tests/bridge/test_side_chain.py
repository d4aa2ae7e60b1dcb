"""The side chain, on its way to an effect."""

from pathlib import Path

import numpy as np
import pytest
import soundfile
from scipy.signal import find_peaks

from bridge import Chain, Control, HPRMix, Mix, Node, RenderJob, render_file
from bridge.cli.main import main
from bridge.live.session.stand_ins import StandInReader, StandIns
from bridge.render.cluster.paths import input_sizes, portable
from effects import Ducker, Effect, InputError, Vocoder
from effects.dsp.delay import DelayLine
from tests.support.signals import cc, db, error_db, held, noise, part, sine

RATE = 16000
AUDIO, SIDE = noise(0.5, RATE, 2, 0.1, 1), noise(0.5, RATE, 2, 0.1, 2)


class Listener(Effect):
    """Gives out its side chain."""

    def prepare(self, spec):
        self.channels = spec.side_chain_channels

    def process_block(self, audio, context):
        side = context.side_chain
        if not self.channels:
            assert side is None
            return 0 * audio
        assert side.shape == (self.channels, audio.shape[1])
        assert side.dtype == np.float32 and side.flags.c_contiguous
        return side + 0 * audio


class Late(Effect):
    def prepare(self, spec):
        self.latency_samples, self.line = 300, DelayLine(spec.channels, 300)

    def process_block(self, audio, context):
        return self.line.process(audio)


class Instrument(Effect):
    carrier_channels = 1

    def process_block(self, audio, context):
        self.carrier_block = audio[:1]
        return audio


@pytest.mark.parametrize(
    "make",
    [
        Listener,
        lambda: Chain([Late(), Instrument(), Late(), Listener(), Late()]),
        lambda: Chain([Late(), Mix([Chain([Late(), Chain([Listener()])])])]),
        lambda: Mix([Listener(), Chain([Late(), Mix([Chain([Mix([])])])])]),
    ],
)
def test_it_stays_lined_up_through_latency(make):
    np.testing.assert_array_equal(make()(AUDIO, RATE, 257, side_chain=SIDE), SIDE)


def test_it_stays_lined_up_in_a_stem_mix():
    mix = HPRMix(Listener(), Listener(), Chain([Late(), Listener()]))
    np.testing.assert_allclose(mix(AUDIO, RATE, side_chain=SIDE), 3 * SIDE, atol=1e-6)


def test_it_is_cut_with_the_block():
    node = Node(Ducker(0))
    node.add_control(Control(1, "attack_ms"))
    chain = Chain([node, Chain([Listener()])])
    output = chain(AUDIO, RATE, side_chain=SIDE, midi=[cc(1, 90, 0.1)], chords="C G", bpm=300)
    np.testing.assert_array_equal(output, SIDE)


def test_any_layout_and_length_will_do_and_bad_samples_count_as_silence():
    listen = Listener()
    np.testing.assert_array_equal(listen(AUDIO, RATE, side_chain=SIDE.T.astype("f8")), SIDE)
    np.testing.assert_array_equal(listen(AUDIO[0, :100], RATE, side_chain=SIDE[0]), SIDE[0, :100])
    short = SIDE[:, :100].copy()
    short[0, 5] = np.nan
    expected = np.pad(np.nan_to_num(short), ((0, 0), (0, AUDIO.shape[1] - 100)))
    np.testing.assert_array_equal(listen(AUDIO, RATE, 64, side_chain=short), expected)


def test_a_stream_keeps_the_side_chain_s_own_layout_and_hears_silence_when_it_is_left_out():
    chain, output = Chain([Late(), Listener()]), []
    for start, stop in ((0, 100), (100, 102), (102, 103), (103, 107)):
        output.append(chain(AUDIO[:, start:stop], RATE, reset=False, side_chain=SIDE.T[start:stop]))
    output.append(chain(AUDIO[:, :400], RATE, reset=False))
    np.testing.assert_array_equal(np.hstack(output), np.pad(SIDE[:, :107], ((0, 0), (300, 100))))


def test_one_that_comes_late_starts_a_new_stream():
    chain = Chain([Late(), Listener()])
    assert not chain(AUDIO, RATE, reset=False).any()
    np.testing.assert_array_equal(chain(AUDIO, RATE, reset=False, side_chain=SIDE)[:, 300:], SIDE[:, :-300])


def test_the_vocoder_does_not_take_it_for_a_carrier():
    play = Vocoder()
    np.testing.assert_array_equal(
        play(AUDIO, RATE, midi=held(48), side_chain=SIDE), play(AUDIO, RATE, midi=held(48))
    )


def test_a_container_uses_it_if_any_node_does():
    assert Chain([Instrument(), Mix([Ducker()])]).uses_side_chain and not Chain([Vocoder()]).uses_side_chain


@pytest.fixture
def files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    soundfile.write("music.wav", np.full((RATE, 2), 0.5), RATE, "FLOAT")
    centre_alone = np.zeros((11025, 6))
    centre_alone[:, 2] = sine(440, 0.25, 44100)
    soundfile.write("voice.flac", centre_alone, 44100)
    Path("duck.toml").write_text(
        'version = 1\nchain = [{effect = "Ducker", attack_ms = 1, hold_ms = 0, release_ms = 5}]'
    )


def test_a_file_is_resampled_mixed_down_and_not_looped(files):
    result = render_file("music.wav", "out.wav", Listener(), side_chain="voice.flac")
    heard = soundfile.read("out.wav")[0].T
    expected = np.tile(sine(440, 0.25, RATE) / 2**0.5, (2, 1))
    assert error_db(part(heard, 0.02, 0.23, RATE), part(expected, 0.02, 0.23, RATE)) < -60
    assert not part(heard, 0.26, 1, RATE).any()
    assert "voice.flac was not used" in result.warnings[0]


def test_render_ducks_under_a_file_and_never_replaces_it(files, capsys):
    assert not main(["render", "music.wav", "-p", "duck.toml", "--side-chain", "voice.flac", "-o", "out.wav"])
    heard = soundfile.read("out.wav")[0].T
    assert db(part(heard, 0.02, 0.25, RATE).max() / 0.5) == pytest.approx(-12, abs=0.01)
    assert (part(heard, 0.5, 1, RATE) == 0.5).all() and "warning" not in capsys.readouterr().err

    job = RenderJob("music.wav", "voice.flac", "duck.toml", overwrite=True, side_chain="voice.flac")
    assert str(Path("voice.flac").absolute()) in input_sizes(portable(job))
    for run in (
        job.run,
        lambda: render_file(job.source, job.output, Ducker(), side_chain="voice.flac", overwrite=True),
    ):
        with pytest.raises(InputError, match="input"):
            run()


@pytest.mark.parametrize("side_frames", [1500, 9000])
def test_live_a_file_begins_again_whenever_the_input_s_does(files, side_frames):
    for name, frames in (("in.wav", 5003), ("side.wav", side_frames)):
        soundfile.write(name, np.eye(1, frames, 1000)[0], 44100, "FLOAT")
    reader = StandInReader(StandIns(Path("in.wav"), side_chain=Path("side.wav")), RATE)
    blocks = list(reader.blocks(0))
    reader.close()
    clicks, side_clicks = (
        find_peaks(np.hstack([getattr(block, name)[0] for block in blocks]), 0.15)[0]
        for name in ("audio", "side_chain")
    )
    assert len(clicks) > 20 and side_clicks == pytest.approx(clicks, abs=1)
