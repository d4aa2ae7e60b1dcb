"""A streamer who pauses, with something else in the room, and what a chain does to the two."""

from typing import NamedTuple

import numpy as np
import pyloudnorm
from scipy.ndimage import maximum_filter1d
from scipy.signal import butter, fftconvolve, sawtooth, sosfilt

from tests.support.rooms import at_level, pink, under
from tests.support.signals import RATE, db, rms

# A word's ending, and the room's echo of it, are no pause yet.
_MARGIN_S = 0.25


class Scene(NamedTuple):
    speech: np.ndarray
    heard: np.ndarray
    """With the background."""
    is_speech: np.ndarray
    is_lead: np.ndarray
    """Before the first word."""
    is_pause: np.ndarray

    def further_down_db(self, result):
        """How much further the lead and the pauses lie under the speech in `result` than they did."""

        def depth_db(audio, where):
            return db(rms(audio[self.is_speech]) / rms(audio[where]))

        return [
            depth_db(result, where) - depth_db(self.heard, where) for where in (self.is_lead, self.is_pause)
        ]


def scene(sentences, background, level_db=-26, lead_s=3, pauses_s=(0.3, 3, 1, 6), rate=RATE, echo_s=0):
    """The background plays throughout, 15 dB under the speech. The pauses take turns."""
    parts = [np.zeros(round(lead_s * rate), "f4")]
    for number, sentence in enumerate(sentences):
        parts += [
            at_level(sentence, level_db),
            np.zeros(round(pauses_s[number % len(pauses_s)] * rate), "f4"),
        ]
    speech = np.concatenate(parts)
    is_speech = speech != 0
    is_quiet = ~maximum_filter1d(is_speech, round(2 * _MARGIN_S * rate))
    is_lead = np.arange(len(speech)) < lead_s * rate
    background = under(speech, in_a_room(background, echo_s, -3, rate), 15)
    speech = in_a_room(speech, echo_s, 12, rate)
    heard = speech + background + at_level(pink(len(speech), 5, rate), level_db - 45)
    return Scene(speech, heard, is_speech, is_quiet & is_lead, is_quiet & ~is_lead)


def in_a_room(audio, echo_s, direct_db, rate=RATE):
    """With an echo that takes `echo_s` to fall by 60 dB, and lies `direct_db` under the sound itself."""
    if not echo_s:
        return audio
    time = np.arange(round(echo_s * rate)) / rate
    echo = np.random.default_rng(4).standard_normal(len(time)) * 10 ** (-3 * time / echo_s) * (time > 0.004)
    echo *= 10 ** (-direct_db / 20) / np.linalg.norm(echo)
    return (audio + fftconvolve(audio, echo)[: len(audio)]).astype("f4")


def machines(seconds, seed=0, rate=RATE):
    """Made up, by name. Each seed gives other pitches and rhythms."""
    random, time = np.random.default_rng(seed), np.arange(round(seconds * rate)) / rate
    hiss = random.standard_normal(len(time))

    def running(period_s, share):
        return (time / period_s + random.random()) % 1 < share

    def buzz(hz):
        return sosfilt(butter(2, 2500, fs=rate, output="sos"), sawtooth(2 * np.pi * np.cumsum(hz) / rate))

    steps = np.repeat(random.uniform(120, 700, len(time) // (rate // 4) + 1), rate // 4)[: len(time)]
    wander = 1 + 0.05 * np.sin(2 * np.pi * time / random.uniform(1, 3))
    keys = np.zeros(len(time))
    keys[random.integers(0, len(time), round(7 * seconds))] = random.uniform(0.4, 1, round(7 * seconds))
    click = hiss[: rate // 20] * np.exp(-time[: rate // 20] / 0.012)
    return {
        "a pump": buzz(random.uniform(90, 220) * wander) * running(random.uniform(0.9, 1.6), 0.5) + hiss / 10,
        "a 3D printer": buzz(steps) + hiss / 20,
        "a drill": (buzz(random.uniform(200, 400) * wander) + hiss / 4) * running(random.uniform(2, 3), 0.7),
        "an alarm": np.sin(2 * np.pi * random.uniform(500, 1200) * time) * running(0.6, 0.5),
        "a washing machine": pink(len(time), seed, rate)
        * (1.2 + np.sin(2 * np.pi * random.uniform(0.6, 2) * time)),
        "typing": fftconvolve(keys, click)[: len(time)],
    }


def lufs(audio, rate=RATE):
    return pyloudnorm.Meter(rate).integrated_loudness(audio.T)


def in_turn(effect, parts, rate=RATE, noise_db=-68, background=0):
    """The parts as they come out, played one after another in a quiet room. A number is a pause in s."""
    parts = [np.zeros(round(part * rate), "f4") if np.isscalar(part) else part for part in parts]
    audio = np.concatenate(parts)
    audio += np.resize(background, len(audio))
    result = effect(audio + at_level(pink(len(audio), 6, rate), noise_db), rate)
    return np.split(result, np.cumsum([len(part) for part in parts])[:-1])


def gated_share(voice, result, rate=RATE):
    """Of the voice's 20 ms pieces within 25 dB of its mean, the share that a lone gate has turned down."""
    size = rate // 50
    before, after = (
        (audio[: len(voice) // size * size].reshape(-1, size) ** 2).mean(1) for audio in (voice, result)
    )
    is_heard = before > before.mean() * 10**-2.5
    return float(np.mean(after[is_heard] < before[is_heard] / 4))
