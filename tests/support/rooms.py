"""Noises of a room, and speech in them."""

import numpy as np
import soundfile
import soxr
from scipy.signal import butter, sosfilt

from tests.support.signals import RATE, rms

LEAD_S = 2


def pink(frames, seed=0, rate=RATE):
    """From 20 Hz up, at an RMS of 1."""
    hz = np.fft.rfftfreq(frames, 1 / rate)
    white = np.fft.rfft(np.random.default_rng(seed).standard_normal(frames))
    return at_level(np.fft.irfft(white * (hz >= 20) / np.sqrt(hz + 1e-9), frames), 0)


def hum(frames, mains_hz=50.0, rate=RATE):
    time = np.arange(frames) / rate
    return at_level(sum(np.sin(2 * np.pi * k * mains_hz * time + k * k) / k for k in range(1, 21)), 0)


def fan(frames, rate=RATE):
    """A rush, and the whine of its blades."""
    rush = at_level(sosfilt(butter(2, 1500, fs=rate, output="sos"), pink(frames, 1, rate)), 0)
    time = np.arange(frames) / rate
    return at_level(rush + np.sin(2 * np.pi * 233 * time) + 0.4 * np.sin(2 * np.pi * 466 * time), 0)


def at_level(audio, level_db):
    return (audio * (10 ** (level_db / 20) / rms(audio))).astype(np.float32)


def read_mono(path, rate=RATE):
    audio, own_rate = soundfile.read(path, dtype="float32", always_2d=True)
    return soxr.resample(audio[:, -1], own_rate, rate)


def sentences(corpus, pattern="*", level_db=-26, pause_s=0.0):
    """At one level, joined after a silence."""
    clips = (at_level(read_mono(path), level_db) for path in sorted(corpus.glob(f"speech/{pattern}.flac")))
    parts = [np.pad(each, (0, round(pause_s * RATE))) for each in clips]
    return np.pad(np.concatenate(parts), (LEAD_S * RATE, 0))


def under(voice, noise, snr_db):
    """The noise, repeated to the voice's length, that far under where the voice is not silent."""
    return at_level(np.resize(noise, len(voice)), 20 * np.log10(rms(voice[voice != 0])) - snr_db)


def kept_db(voice, result):
    return float(20 * np.log10(max(1e-9, np.dot(voice, result) / np.dot(voice, voice))))
