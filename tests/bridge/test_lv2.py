"""Real LV2s, from seven makers."""

import shutil
from pathlib import Path

import numpy as np
import pytest
import soundfile

from bridge import Chain, load_plugin, load_preset, save_preset
from bridge.plugins.find import find_plugin
from bridge.presets.edit import edit_plugin
from effects import InputError, Vocoder
from tests.support.plugins import SOUND, SYNCED_DELAYS, echo_errors_ms, what_is_wrong
from tests.support.signals import RATE, db, error_db, held, noise, notes_heard, part, rms, vowel

pytestmark = [pytest.mark.usefixtures("lv2s"), pytest.mark.xdist_group("lv2")]
LV2 = Path("/usr/lib/lv2")
CLAVIER = "http://calf.sourceforge.net/plugins/Filterclavier"
X42_CONVOLVER = "http://gareus.org/oss/lv2/zeroconvolv"
LSP_CONVOLVER = "http://lsp-plug.in/plugins/lv2/impulse_responses_mono"


def write_preset(folder, uri, settings, monkeypatch):
    """One called Mine, as another host saves it."""
    (bundle := folder / "Mine.lv2").mkdir()
    head = f"""@prefix lv2: <http://lv2plug.in/ns/lv2core#> .
        @prefix pset: <http://lv2plug.in/ns/ext/presets#> .
        @prefix rdfs: <http://www.w3.org/2000/01/rdf-schema#> .
        <mine.ttl> a pset:Preset ; lv2:appliesTo <{uri}> ;"""
    (bundle / "manifest.ttl").write_text(f"{head} rdfs:seeAlso <mine.ttl> .")
    (bundle / "mine.ttl").write_text(f'{head} rdfs:label "Mine" ; {settings} .')
    monkeypatch.setenv("LV2_PATH", f"{LV2}:{folder}")


@pytest.mark.parametrize(
    "name",
    [
        "Calf Reverb",
        "LSP Limiter Stereo",
        "x42-Autotune",
        "MVerb",
        "Dragonfly Hall Reverb",
        "urn:ardour:a-comp#stereo",
        "ZamComp.lv2",
    ],
)
def test_it_passes_audio_and_is_saved_and_restored(name, tmp_path):
    assert what_is_wrong(find_plugin(name), tmp_path) == ""


@pytest.mark.parametrize("name", SYNCED_DELAYS)
def test_a_synced_delay_follows_changes_of_tempo(name):
    assert np.abs(echo_errors_ms(load_plugin(name, **SYNCED_DELAYS[name]))).max() < 2


def test_a_filter_follows_the_notes():
    plugin = load_plugin("calf filterclavier", mode="18dB/oct Bandpass", portamento_time_ms=1)
    for note, wanted_hz in ((57, 220), (81, 880)):
        click = np.zeros(RATE, "f4")
        click[RATE // 4] = 0.1
        spectrum = np.abs(np.fft.rfft(plugin(click, RATE, midi=held(note))))
        assert spectrum.argmax() == pytest.approx(wanted_hz, rel=0.05)


@pytest.mark.parametrize(
    ("name", "values"),
    [
        ("ZamComp.lv2", {"sidechain": True, "threshold_db": -30, "ratio": 20}),
        ("Calf Sidechain Compressor", {"s_c_route": True, "threshold": 0.03, "ratio": 20}),
        (
            "LSP Sidechain Compressor Stereo",
            {"sidechain_type": "External", "attack_threshold": 0.03, "ratio": 20},
        ),
    ],
)
def test_a_compressor_ducks_under_its_side_chain(name, values):
    music, key = (
        noise(1, channels=2, level=0.003),
        np.concatenate([np.zeros(RATE // 2, "f4"), 3 * noise(0.5)]),
    )
    ducked = load_plugin(name, **values)(music, RATE, side_chain=key)
    before, under = (db(rms(part(ducked, *span)) / rms(part(music, *span))) for span in ((0, 0.5), (0.7, 1)))
    assert abs(before) < 0.1 and under < -12


def test_parameters_are_in_their_units_and_latency_is_compensated():
    plugin, quiet = load_plugin("LSP Limiter Stereo", lookahead_ms=10, output_gain=0.5), SOUND / 100
    plugin.gain_boost = False
    assert error_db(plugin(quiet, RATE), quiet / 2) < -60 and plugin.latency_samples == 480
    with pytest.raises(InputError, match=r"from 0\.1 to 20 ms"):
        plugin.lookahead_ms = 30


def test_a_name_a_uri_and_a_bundle_find_the_same(tmp_path):
    copy = shutil.copytree(LV2 / "calf.lv2", tmp_path / "my plug-ins #1/calf.lv2")
    ways = [
        (CLAVIER, ""),
        ("calf", "Calf Filterclavier"),
        (copy, CLAVIER),
        (copy / "calf.so", "calf filterclavier"),
    ]
    expected = load_plugin("Calf Filterclavier")(SOUND, RATE, midi=held(60))
    for asked, name in ways:
        saved = save_preset(load_plugin(asked, plugin_name=name), tmp_path / "a.toml", overwrite=True)
        assert np.array_equal(load_preset(saved)(SOUND, RATE, midi=held(60)), expected)
    with pytest.raises(InputError, match=r"holds several plug-ins.*Calf Filterclavier"):
        load_plugin(copy)
    with pytest.raises(InputError, match="is another plug-in"):
        load_plugin("Calf Filterclavier", plugin_name="Calf Flanger")
    with pytest.raises(InputError, match="Did you mean 'Calf Filterclavier'"):
        load_plugin("Calf Filterklavier")


def test_a_name_that_both_formats_have_means_the_vst3(tmp_path, monkeypatch):
    assert not find_plugin("ZamComp").is_lv2 and find_plugin("ZamComp.lv2").is_lv2
    renamed = shutil.copytree("/usr/lib/vst3/ZamGate.vst3", tmp_path / "Untried.vst3")
    next(renamed.glob("*/*/ZamGate.so")).rename(next(renamed.glob("*/*-linux")) / "Untried.so")
    monkeypatch.setattr("bridge.plugins.folders.standard_folders", lambda: [LV2, tmp_path])
    assert find_plugin("ZamGate").path == renamed


def test_its_own_presets_and_those_that_another_host_saved(tmp_path, monkeypatch):
    plugin = load_plugin("ZamComp.lv2", ratio=4, current_program="VocalLeveller")
    assert (plugin.ratio, plugin.attack_ms, plugin.makeup_db) == (4, 50, 9)
    expected = plugin(SOUND, RATE)
    assert np.array_equal(load_preset(save_preset(plugin, tmp_path / "a.toml"))(SOUND, RATE), expected)
    plugin.current_program = "Initial"
    assert np.array_equal(plugin(SOUND, RATE), load_plugin("ZamComp.lv2")(SOUND, RATE))

    write_preset(
        tmp_path, "urn:zamaudio:ZamComp", 'lv2:port [lv2:symbol "mak" ; pset:value 6.0]', monkeypatch
    )
    louder = load_plugin("ZamComp.lv2", current_program="mine")(SOUND / 10, RATE)
    assert db(rms(louder) / rms(SOUND / 10)) == pytest.approx(6, abs=0.1)


@pytest.mark.parametrize(
    ("uri", "key", "values"),
    [
        (f"{X42_CONVOLVER}#CfgMono", f"{X42_CONVOLVER}#ir", {}),
        (LSP_CONVOLVER, f"{LSP_CONVOLVER}/ports#ifn", {"channel_source": "Left", "dry_amount": 0}),
    ],
)
def test_a_file_that_loads_in_the_background_is_heard_from_the_first_frame(
    tmp_path, monkeypatch, uri, key, values
):
    response, click = np.zeros((2, 2000), "f4")
    response[1000] = click[0] = 0.5
    write_preset(tmp_path, uri, f"<http://lv2plug.in/ns/ext/state#state> [<{key}> <echo.wav>]", monkeypatch)
    soundfile.write(tmp_path / "Mine.lv2/echo.wav", response, RATE, "FLOAT")
    plugin = load_plugin(uri, current_program="Mine", **values)
    for each in (plugin, load_plugin(uri, state=plugin.state)):
        assert np.flatnonzero(np.abs(each(click, RATE)) > 0.01).tolist() == [1000]


def test_an_instrument_is_the_vocoders_carrier():
    chain = Chain([load_plugin("Reasonable Synth"), Vocoder()])
    played = chain(vowel(1, formants=((500, 500),)), RATE, midi=held(57))
    assert notes_heard(part(played, 0.3, 1)) == [57]


@pytest.mark.parametrize(
    ("asked", "words"),
    [
        ("MIDI Thru", "it has no audio"),
        ("Matrix Mixer 8x8", "it has 8 channels"),
        ("/usr/lib/clap/ZamComp.clap", "it is a CLAP"),
        ("/usr/lib/ladspa/ZamComp-ladspa.so", "it is a LADSPA"),
        ("urn:zamaudio:ZamCmop", "Did you mean 'urn:zamaudio:ZamComp'"),
    ],
)
def test_what_cannot_be_hosted_is_named_for_what_it_is(asked, words):
    with pytest.raises(InputError, match=words):
        load_plugin(asked)


def test_a_damaged_bundle_and_an_editor_get_a_remedy(tmp_path):
    damaged = shutil.copytree(LV2 / "ZamComp.lv2", tmp_path / "ZamComp.lv2")
    (damaged / "ZamComp_dsp.so").write_bytes(b"no code")
    with pytest.raises(InputError, match=r"does not load.*file too short"):
        load_plugin(damaged)
    (damaged / "manifest.ttl").write_text("<unfinished")
    with pytest.raises(InputError, match=r"manifest\.ttl cannot be read"):
        load_plugin(damaged)
    (preset := tmp_path / "a.toml").write_text(text := 'version = 1\nchain = [{plugin = "MVerb"}]')
    with pytest.raises(InputError, match="window cannot be shown"):
        edit_plugin(preset)
    assert preset.read_text() == text
