"""Test signals, and measures of them. The benchmarks use these too."""

import numpy as np
from scipy.signal import get_window, lfilter

RATE = 48000


def hz(note):
    return 440 * 2 ** ((note - 69) / 12)


def db(ratio):
    return 20 * np.log10(max(float(ratio), 1e-30))


def rms(audio):
    return float(np.sqrt(np.mean(np.square(audio, dtype=float))))


def error_db(actual, expected):
    """The largest difference, against the expected peak."""
    assert actual.shape == expected.shape
    assert expected.any(), "two silences agree, whatever went wrong"
    return db(np.abs(actual - expected).max() / max(np.abs(expected).max(), 1e-9))


def noise(seconds, rate=RATE, channels=None, level=0.1, seed=0):
    shape = round(seconds * rate) if channels is None else (channels, round(seconds * rate))
    return (np.random.default_rng(seed).standard_normal(shape) * level).astype(np.float32)


def sine(frequency_hz, seconds, rate=RATE, level=0.3):
    return (level * np.sin(2 * np.pi * frequency_hz * np.arange(round(seconds * rate)) / rate)).astype("f4")


def vowel(seconds, rate=RATE, f0_hz=120, formants=((700, 100), (1200, 110), (2600, 160)), peak=0.3):
    """A steady synthetic "ah"."""
    phase = 2 * np.pi * f0_hz * np.arange(round(seconds * rate)) / rate
    wave = sum(np.cos(k * phase) / k for k in range(1, int(min(8000, 0.45 * rate) / f0_hz)))
    for centre_hz, width_hz in formants:
        radius = np.exp(-np.pi * width_hz / rate)
        wave = lfilter([1], [1, -2 * radius * np.cos(2 * np.pi * centre_hz / rate), radius**2], wave)
    return (wave * peak / np.abs(wave).max()).astype(np.float32)


def on(note, seconds=0.0, velocity=100, channel=1):
    return bytes((0x8F + channel, note, velocity)), seconds


def off(note, seconds, channel=1):
    return bytes((0x7F + channel, note, 0)), seconds


def cc(number, value, seconds=0.0, channel=1):
    return bytes((0xAF + channel, number, value)), seconds


def bend(amount, seconds=0.0, channel=1):
    """`amount` runs from -8192 to 8191."""
    return bytes((0xDF + channel, (amount + 8192) & 127, (amount + 8192) >> 7)), seconds


def held(*notes):
    return [on(note) for note in notes]


def part(audio, start_s, stop_s, rate=RATE):
    return audio[..., round(start_s * rate) : round(stop_s * rate)]


def spectrum(audio, rate=RATE, window="blackmanharris"):
    """(frequencies, power) of the mean of the channels."""
    mono = np.atleast_2d(audio).mean(axis=0, dtype=float)
    size = 1 << (4 * len(mono)).bit_length()
    return np.fft.rfftfreq(size, 1 / rate), np.abs(
        np.fft.rfft(mono * get_window(window, len(mono)), size)
    ) ** 2


def cents_off(audio, expected_hz, rate=RATE):
    """How far the strongest peak within three semitones lies from `expected_hz`."""
    frequencies, power = spectrum(audio, rate)
    near = np.flatnonzero((frequencies > expected_hz / 1.19) & (frequencies < expected_hz * 1.19))
    peak = near[np.argmax(power[near])]
    below, at, above = np.log(power[peak - 1 : peak + 2])
    found_hz = (peak + 0.5 * (below - above) / (below - 2 * at + above)) * frequencies[1]
    return 1200 * np.log2(found_hz / expected_hz)


def notes_heard(audio, rate=RATE, among=range(48, 73)):
    """The MIDI notes that have a spectral peak and are no harmonic of a lower one."""
    frequencies, power = spectrum(audio, rate)
    found = []
    for note in among:
        near = power[np.abs(frequencies / hz(note) - 1) < 0.008].max()
        around = power[np.abs(frequencies / hz(note) - 1) < 0.04].max()
        harmonic = any(abs(hz(note) / hz(low) / round(hz(note) / hz(low)) - 1) < 0.012 for low in found)
        if near >= around and near > max(1e-3 * power.max(), 1e-12) and not harmonic:
            found.append(note)
    return found


def off_harmonic_db(audio, f0_hz, rate=RATE):
    """All power further than 8 Hz from a harmonic of `f0_hz`, against the whole."""
    frequencies, power = spectrum(audio, rate, ("kaiser", 14))
    between = np.abs(frequencies - np.round(frequencies / f0_hz) * f0_hz) > 8
    return db(power[between].sum() / power.sum()) / 2


def band_db(audio, low_hz, high_hz, rate=RATE):
    """The power in a band, against the whole."""
    frequencies, power = spectrum(audio, rate)
    return db(power[(frequencies >= low_hz) & (frequencies < high_hz)].sum() / power.sum()) / 2


def streamed(effect, audio, rate, sizes, midi=()):
    """Feed `audio` with reset=False in blocks whose sizes cycle through `sizes`."""
    parts, start, count = [], 0, 0
    while start < audio.shape[-1]:
        block = audio[..., start : start + sizes[count % len(sizes)]]
        stop = start + block.shape[-1]
        due = [(data, seconds - start / rate) for data, seconds in midi if start <= seconds * rate < stop]
        parts.append(effect(block, rate, reset=False, midi=due))
        assert parts[-1].shape[-1] == block.shape[-1]
        start, count = stop, count + 1
    return np.concatenate(parts, axis=-1)


def vibrato_item(rate=22050):
    """The first test item of the structure tensor patent: (tone, clicks, noise), four seconds each."""
    time = np.arange(4 * rate) / rate
    phase = 2 * np.pi * np.cumsum(1000 + 50 * np.sin(2 * np.pi * 3 * time)) / rate
    clicks = np.zeros_like(time)
    clicks[np.round(np.arange(0.25, 4, 0.5) * rate).astype(int)] = 0.25
    return np.stack((sum(0.02 * np.sin(k * phase) for k in range(1, 6)), clicks, noise(4, rate, level=0.003)))


def sdr_db(reference, estimate):
    return db(rms(reference) / rms(reference - estimate))


def sung(
    notes,
    seconds=0.6,
    rate=16000,
    gap_s=0.08,
    late_s=0.0,
    vibrato_cents=0,
    vibrato_hz=5.5,
    scoop_cents=0,
    partials=range(1, 9),
):
    """A take of MIDI notes, which may be fractional; None is a rest. `seconds` may be a list."""
    parts = [np.zeros(round(late_s * rate))]
    for note, length_s in zip(notes, np.broadcast_to(seconds, len(notes)), strict=True):
        time = np.arange(round(length_s * rate)) / rate
        cents = vibrato_cents * np.sin(2 * np.pi * vibrato_hz * time) - scoop_cents * np.exp(-time / 0.05)
        phase = 2 * np.pi * np.cumsum(hz((note or 0) + cents / 100)) / rate
        wave = sum(np.sin(k * phase + k * k) / k for k in partials if k * hz(note or 0) < 0.45 * rate)
        parts.append(
            0.2 * wave * (note is not None) * (np.minimum(time, length_s - gap_s - time) / 0.01).clip(0, 1)
        )
    return np.concatenate(parts).astype(np.float32)


def si_sdr_db(reference, estimate):
    """SDR against the reference scaled to fit the estimate best."""
    reference = reference.astype(float)
    return sdr_db(reference * np.sum(reference * estimate) / np.sum(reference**2), estimate)


def clicks_s(tone, frequency_hz, rate=RATE, threshold=0.02):
    """When a steady tone breaks: where it leaves its course by `threshold` of its level, or fades."""
    tone, peak = tone.astype(float), np.sqrt(2) * np.median(np.abs(tone))
    step = 2 * np.pi * frequency_hz / rate
    surprise = np.abs(tone[2:] - 2 * np.cos(step) * tone[1:-1] + tone[:-2])
    envelope = np.hypot(tone[1:-1], (tone[2:] - tone[:-2]) / (2 * np.sin(step)))
    frames = np.flatnonzero((surprise > threshold * peak) | (envelope <= 0.7 * peak))
    return (frames[np.diff(frames, prepend=-rate) > 0.05 * rate] / rate).round(2).tolist()
