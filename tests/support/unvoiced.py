"""Sounds in which a tracker finds little or no pitch, and measures of their disguise."""

import numpy as np
from scipy.linalg import solve_toeplitz
from scipy.ndimage import gaussian_filter1d
from scipy.signal import (
    ShortTimeFFT,
    butter,
    coherence,
    correlate,
    get_window,
    lfilter,
    sosfilt,
    welch,
)

from tests.support.signals import RATE, noise, rms

AH = ((750, 130), (1250, 140), (2650, 200), (3600, 250))
_ENVELOPE_SEMITONES = np.arange(0, 48, 0.1)
"""Above 300 Hz."""


def whisper(speech, rate=RATE, seed=0):
    """Noise through the sentence's LPC envelope, without the lowest 300 Hz, and 10 dB quieter."""
    size = 2 * round(0.0125 * rate)
    window, order = get_window("hann", size), 2 + rate // 1000
    padded = np.pad(np.diff(speech, prepend=0), size)
    air, result = noise(len(padded) / rate, rate, level=1, seed=seed), np.zeros(len(padded))
    for start in range(size // 2, len(padded) - size, size // 2):
        frame = padded[start : start + size] * window
        lags = correlate(frame, frame)[size - 1 : size + order]
        if lags[0] > 1e-14:
            lags *= np.exp(-0.5 * (2 * np.pi * 50 * np.arange(order + 1) / rate) ** 2)  # blurs the partials
            lags[0] *= 1 + 1e-6
            poles = np.r_[1, -solve_toeplitz(lags[:-1], lags[1:])]
            shaped = lfilter([np.sqrt(poles @ lags)], poles, air[start - size // 2 : start + size])
            result[start : start + size] += shaped[size // 2 :] * window
    result = lfilter([1], [1, -np.exp(-2 * np.pi * 1000 / rate)], result[size:-size])
    return _at_level(sosfilt(butter(2, 300, "high", fs=rate, output="sos"), result), 0.3 * rms(speech))


def hiss(seconds=1.0, rate=RATE, seed=0):
    """A long "s"."""
    band = butter(2, (3000, min(9000, 0.4 * rate)), "band", fs=rate, output="sos")
    return _at_level(sosfilt(band, noise(seconds, rate, seed=seed)), 0.03)


def breath(seconds=1.0, rate=RATE, seed=0):
    air = _through_mouth(noise(seconds, rate, seed=seed), rate)
    return _at_level(air * np.hanning(len(air)), 0.02)


def laugh(seconds=1.2, rate=RATE, f0_hz=280, seed=0):
    """Five bursts a second, each a puff of air and then a rough, falling voice."""
    age_s = np.arange(round(seconds * rate)) / rate % 0.2
    voice = _pulses(f0_hz * (1.2 - 2.5 * age_s), 0.04, rate, seed) * ((age_s - 0.04) / 0.01).clip(0, 1)
    air = noise(seconds, rate, level=0.7 * rms(voice), seed=seed)
    swell = np.sin(np.pi * (age_s / 0.16).clip(0, 1))
    return _at_level(_through_mouth((voice + air) * swell, rate), 0.06)


def cough(seconds=1.0, rate=RATE, seed=0):
    """Three sudden bursts of air a second."""
    age_s = np.arange(round(seconds * rate)) / rate % (1 / 3)
    return _at_level(_through_mouth(noise(seconds, rate, seed=seed) * np.exp(-age_s / 0.05), rate), 0.08)


def creak(seconds=1.0, rate=RATE, f0_hz=45, seed=0):
    """Uneven pulses, slower than a tracker's lowest pitch."""
    return _at_level(
        _through_mouth(_pulses(np.full(round(seconds * rate), f0_hz), 0.15, rate, seed), rate), 0.03
    )


def squeal(seconds=1.0, rate=RATE, f0_hz=1700, seed=0):
    """Higher than a tracker's highest pitch."""
    time_s = np.arange(round(seconds * rate)) / rate
    phase = 2 * np.pi * np.cumsum(f0_hz * (1 + 0.05 * np.sin(9 * time_s + seed))) / rate
    return _at_level(
        np.sin(phase) + 0.3 * np.sin(2 * phase) + noise(seconds, rate, level=0.03, seed=seed), 0.06
    )


def _pulses(f0_hz, jitter, rate, seed):
    chance, pulses, place = np.random.default_rng(seed), np.zeros(len(f0_hz)), 0.0
    while place < len(pulses):
        pulses[int(place)] = chance.uniform(0.6, 1)
        place += rate / f0_hz[int(place)] * np.exp(jitter * chance.standard_normal())
    return pulses - pulses.mean()


def _through_mouth(source, rate):
    result = np.zeros(len(source))
    for number, (centre_hz, width_hz) in enumerate(AH):
        radius = np.exp(-np.pi * width_hz / rate)
        poles = [1, -2 * radius * np.cos(2 * np.pi * centre_hz / rate), radius**2]
        result += (-0.7) ** number * lfilter([1 - radius, 0, radius - 1], poles, source)
    return result


def _at_level(audio, level):
    return (audio * level / rms(audio)).astype(np.float32)


def likenesses(before, after, rate=RATE, window_s=0.1):
    """For each window that sounds, the best correlation of the waves within 25 ms: 1 if they are the same."""
    size, reach = round(window_s * rate), round(0.025 * rate)
    padded, found = np.pad(after.astype(float), reach), []
    for start in range(0, len(before) - size, size // 2):
        piece, around = before[start : start + size].astype(float), padded[start : start + size + 2 * reach]
        if rms(piece) > 0.1 * rms(before):
            energy = np.cumsum(np.r_[0, around**2])
            scale = np.sqrt((energy[size:] - energy[:-size] + 1e-3 * energy[-1] + 1e-20) * np.sum(piece**2))
            found.append(np.max(np.abs(correlate(around, piece, "valid")) / scale))
    return np.array(found)


def mean_coherence(before, after, rate=RATE):
    """From 300 to 4,800 Hz. Unlike a correlation, it sees through a filter."""
    frequencies, shares = coherence(before, after, rate, nperseg=round(0.032 * rate))
    return float(shares[(frequencies > 300) & (frequencies < 4800)].mean())


def flutter(audio, rate=RATE):
    """The depth, from 0 to 1, of the strongest steady swing in level between 4 and 1,000 Hz."""
    level = np.abs(audio.astype(float))
    frequencies, power = welch(level / level.mean(), rate, nperseg=rate // 2, scaling="spectrum")
    return float(np.sqrt(2 * power[(frequencies >= 4) & (frequencies <= 1000)].max()))


def formant_shift_semitones(before, after, rate=RATE):
    """The shift that best lays one's spectral envelopes over the other's, frame by frame."""
    (first, power), (second, _) = _envelopes(before, rate), _envelopes(after, rate)
    is_sounding = power > 0.1 * power.mean()
    fit = correlate(second[:, is_sounding], first[:, is_sounding])[:, is_sounding.sum() - 1]
    steps = np.arange(-120, 121)
    return float(steps[np.argmax(fit[len(first) - 1 + steps])] / 10)


def _envelopes(audio, rate):
    """In dB over `_ENVELOPE_SEMITONES`, without their tilt; and each frame's power."""
    stft = ShortTimeFFT(get_window("hann", round(0.008 * rate)), round(0.004 * rate), rate, mfft=rate // 25)
    power = gaussian_filter1d(stft.spectrogram(audio), 4, axis=1)[:, ::4]
    places_hz = 300 * 2 ** (_ENVELOPE_SEMITONES / 12)
    levels_db = np.stack([np.interp(places_hz, stft.f, 10 * np.log10(frame + 1e-20)) for frame in power.T], 1)
    return levels_db - gaussian_filter1d(levels_db, 40, axis=0, mode="nearest"), power.sum(axis=0)


def shifted_back(audio, semitones, rate=RATE):
    """With every frequency moved by `-semitones` at the same times, for STOI, which compares band by band."""
    stft = ShortTimeFFT(get_window("hann", round(0.016 * rate)), round(0.004 * rate), rate, mfft=rate // 25)
    sizes = np.abs(stft.stft(audio))
    sizes = np.stack([np.interp(stft.f * 2 ** (semitones / 12), stft.f, frame) for frame in sizes.T], axis=1)
    result = audio
    for _ in range(8):  # Griffin and Lim's way to find phases
        result = stft.istft(sizes * np.exp(1j * np.angle(stft.stft(result))), k1=len(audio))
    return result
