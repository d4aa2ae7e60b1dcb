"""Nearly sinusoidal voices, and how evenly a chord comes out of the vocoder. The benchmarks use these too."""

import numpy as np

from tests.support.signals import RATE, db, hz, noise, spectrum

_NEAR_PARTIAL = 0.008  # a frequency ratio, wide enough for a detuned choir


def pure_voice(note, seconds, rate=RATE, vibrato_cents=0, overtones_db=(-20, -30), breath_db=-60):
    """`note` is a MIDI note, or one for each frame."""
    time = np.arange(round(seconds * rate)) / rate
    phase = 2 * np.pi * np.cumsum(hz(note + vibrato_cents / 100 * np.sin(2 * np.pi * 5.5 * time))) / rate
    wave = sum(10 ** (level_db / 20) * np.sin(k * phase) for k, level_db in enumerate((0, *overtones_db), 1))
    breath = noise(seconds, rate, level=10 ** (breath_db / 20) / np.sqrt(2))
    return (0.2 * (wave + breath) * np.minimum(1, time / 0.02)).astype(np.float32)


def imbalance_db(audio, notes, rate=RATE):
    """The strongest note's power over the weakest's: at their fundamentals, and in all their partials."""
    spectra = [spectrum(channel, rate, ("tukey", 0.2)) for channel in np.atleast_2d(audio)]
    frequencies, power = spectra[0][0], sum(power for _, power in spectra)
    # A short sound's partials are no narrower than this.
    reach_hz = np.maximum(_NEAR_PARTIAL * frequencies, 2 * rate / audio.shape[-1])
    fundamentals, wholes = [], []
    for note in notes:
        partial = np.round(frequencies / hz(note)).clip(1)
        is_near = np.abs(frequencies - partial * hz(note)) < reach_hz
        fundamentals.append(power[is_near & (partial == 1)].sum())
        wholes.append(power[is_near].sum())
    return tuple(db(max(powers) / min(powers)) / 2 for powers in (fundamentals, wholes))
