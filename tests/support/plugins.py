"""Puts a real plug-in through what a user does with it."""

from dataclasses import replace

import numpy as np

from bridge import Chain, load_plugin, load_preset, save_preset
from bridge.chain.hosted import hosted_class
from effects.core.parameters import Choice, Integer, Number
from effects.music.song_map import SongMap
from effects.music.tempo_map import Tempo, TempoMap
from tests.support.effects import Marker
from tests.support.signals import RATE, error_db, held, noise, rms, vowel

SOUND = np.concatenate([np.stack([vowel(0.4)] * 2), noise(0.2, channels=2)], axis=1)
# Each set to give one echo, a beat later.
SYNCED_DELAYS = {
    "ZamDelay.vst3": {"sync_bpm": 1, "dry_wet": 1, "lpf_hz": 20000},
    "ZamDelay.lv2": {"sync_bpm": True, "dry_wet": 1, "lpf_hz": 20000},
    "ACE Delay": {"sync_bpm": True, "dry_wet": 100, "feedback": 0, "lpf_hz": 20000},
    "Calf Vintage Delay": {
        **{"timing": "Sync", "time_l": 4, "time_r": 4, "mix_mode": "Stereo", "medium": "Plain"},
        **{"dry": 0, "plugin_wet": 1, "feedback": 0},
    },
}
_BAR_BPMS = (90, 140, 77, 120)
_MOVED_PARAMETERS = 6


def in_pedalboard(info):
    """The plug-in under the host of 0.2.0."""
    return hosted_class(replace(info, why_pedalboard="it was asked for"), info.name)()


def heard(plugin):
    """Of an instrument, the carrier."""
    if plugin.info.is_instrument:
        return Chain([plugin, Marker()])(0 * SOUND, RATE, midi=held(60))[:, 1:]
    return Chain([plugin])(SOUND, RATE, midi=held(60), side_chain=SOUND[::-1])


def other_values(plugin, seed=0, count=_MOVED_PARAMETERS):
    """For some of its parameters, each not far from its default."""
    chance, values = np.random.default_rng(seed), {}
    names = [name for name in plugin.parameters() if name not in ("stereo", *plugin.programs())]
    for name in chance.permutation(names)[:count]:
        declared = plugin.parameters()[name]
        if isinstance(declared, Choice):
            values[str(name)] = str(chance.choice(declared.choices))
        elif isinstance(declared, Integer):
            values[str(name)] = int(chance.integers(declared.low, declared.high, endpoint=True))
        elif isinstance(declared, Number):
            far = chance.uniform(declared.low, declared.high)
            values[str(name)] = float(f"{0.8 * declared.default + 0.2 * far:.3g}")
            values[str(name)] = min(declared.high, max(declared.low, values[str(name)]))
        else:
            values[str(name)] = not declared.default
    return values


def what_is_wrong(info, folder):
    """Empty if it passes audio, and comes back from a preset and from its state alone as it was."""
    plugin = load_plugin(info.path, plugin_name=info.part)
    if rms(heard(plugin)) < 1e-4:
        return "silent at its defaults"
    for name, value in other_values(plugin).items():
        setattr(plugin, name, value)
    (again,) = load_preset(save_preset(plugin, folder / "saved.toml", overwrite=True))
    from_state = load_plugin(info.path, plugin_name=info.part, state=plugin.state)
    sound = heard(plugin)
    if rms(sound) and error_db(heard(plugin), sound) < -60:  # it has no chance in it
        if error_db(heard(again), sound) > -40:
            return "sounds different from its preset"
        if error_db(heard(from_state), sound) > -40:
            return "sounds different from its state"
    return "" if again.values_of(again) == plugin.values_of(plugin) else "has other values from its preset"


def echo_errors_ms(delay):
    """How far from the next beat the echo of a click on each beat comes, in a song that changes its tempo."""
    starts_s = np.cumsum([0, *(4 * 60 / bpm for bpm in _BAR_BPMS)])
    song = SongMap(TempoMap(map(Tempo, starts_s.tolist(), _BAR_BPMS)))
    beats = [bar * 4 + beat for bar in range(len(_BAR_BPMS)) for beat in (0, 2)]
    played, wanted = (
        np.rint([RATE * song.tempo_map.seconds(beat + later) for beat in beats]).astype(int)
        for later in (0, 1)
    )
    clicks = np.zeros(wanted[-1] + RATE, np.float32)
    clicks[played] = 0.5
    echoes, reach = np.abs(Chain([delay])(clicks, RATE, song=song)), RATE // 5
    return [1000 * (echoes[at - reach : at + reach].argmax() - reach) / RATE for at in wanted]
