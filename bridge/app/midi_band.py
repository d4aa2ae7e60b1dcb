"""Plays a MIDI file's accompaniment on one plain keyboard sound and a small drum kit, to sing along to."""

from collections.abc import Iterable, Iterator
from functools import cache
from typing import NamedTuple

import numpy as np

from bridge.files.midi import Timed
from effects.core.audio import Audio, silence
from effects.core.events import CONTROL_CHANGE, NOTE_OFF, NOTE_ON
from effects.core.keyboard import DRUM_CHANNEL
from effects.music.notes import note_hz

RATE_HZ = 44100
_BLOCK_FRAMES, _TABLE_FRAMES = 65536, 2048
_ATTACK_S, _DECAY_S, _RELEASE_S, _LONGEST_S, _HIT_S = 0.005, 0.6, 0.08, 12.0, 0.25
_SUSTAINED, _NOTE_LEVEL = 0.35, 0.12
_PEDAL, _KICKS, _SNARES, _TOMS = 64, (35, 36), (37, 38, 39, 40), (41, 43, 45, 47, 48, 50)


class BandNote(NamedTuple):
    start_s: float
    end_s: float
    key: int
    level: float
    is_drum: bool

    def transposed(self, semitones: int) -> "BandNote":
        return self if self.is_drum else self._replace(key=self.key + semitones)

    def stretched(self, ratio: float) -> "BandNote":
        length_s = min(_LONGEST_S, ratio * (self.end_s - self.start_s))
        return self._replace(start_s=ratio * self.start_s, end_s=ratio * self.start_s + length_s)


def notes_in(messages: Iterable[Timed]) -> list[BandNote]:
    """Held for as long as the key or the pedal is."""
    notes: list[BandNote] = []
    sounding: dict[tuple[int, int], int] = {}
    pedals: set[int] = set()
    released: set[tuple[int, int]] = set()
    for at_s, (status, *data) in sorted(messages, key=lambda each: each[0]):
        kind, channel = status & 0xF0, (status & 0x0F) + 1
        ended = []
        if kind in (NOTE_ON, NOTE_OFF):
            key, is_struck = (channel, data[0]), kind == NOTE_ON and data[1] > 0
            (released.discard if is_struck else released.add)(key)
            ended = [key] if is_struck or channel not in pedals else []
        elif kind == CONTROL_CHANGE and data[0] == _PEDAL:
            (pedals.add if data[1] >= 64 else pedals.discard)(channel)
            ended = [each for each in released if each[0] == channel and channel not in pedals]
        for index in (sounding.pop(each) for each in ended if each in sounding):
            if not notes[index].is_drum:
                notes[index] = notes[index]._replace(end_s=min(notes[index].end_s, at_s))
        if kind == NOTE_ON and data[1]:
            is_drum, sounding[channel, data[0]] = channel == DRUM_CHANNEL, len(notes)
            notes.append(
                BandNote(at_s, at_s + (_HIT_S if is_drum else _LONGEST_S), data[0], data[1] / 127, is_drum)
            )
    return notes


def played(notes: list[BandNote], duration_s: float) -> Iterator[Audio]:
    """In mono, with its peaks rounded off under full scale."""
    total_frames, coming = round(duration_s * RATE_HZ), iter(sorted(notes))
    note, ringing = next(coming, None), silence(1, 0)
    for start in range(0, total_frames, _BLOCK_FRAMES):
        block = silence(1, _BLOCK_FRAMES + round((_LONGEST_S + 1) * RATE_HZ))
        block[:, : ringing.shape[1]] = ringing
        while note and (at := round(note.start_s * RATE_HZ) - start) < _BLOCK_FRAMES:
            sound = _hit(note.key) if note.is_drum else _tone(note.key, note.end_s - note.start_s)
            block[0, at : at + len(sound)] += _NOTE_LEVEL * note.level * sound
            note = next(coming, None)
        ringing = block[:, _BLOCK_FRAMES:]
        yield np.tanh(block[:, : min(_BLOCK_FRAMES, total_frames - start)])


def _tone(key: int, length_s: float) -> Audio:
    time_s, frequency_hz = np.arange(round((length_s + _RELEASE_S) * RATE_HZ)) / RATE_HZ, note_hz(key)
    wave = _wave(min(6, int(RATE_HZ / 2 / frequency_hz)))
    gate = np.minimum(time_s / _ATTACK_S, (length_s + _RELEASE_S - time_s) / _RELEASE_S).clip(0, 1)
    envelope = gate * (_SUSTAINED + (1 - _SUSTAINED) * np.exp(-time_s / _DECAY_S))
    return np.asarray(
        envelope * wave[(time_s * frequency_hz * _TABLE_FRAMES).astype(int) % _TABLE_FRAMES], "f4"
    )


@cache
def _wave(partials: int) -> Audio:
    numbers = np.arange(1, partials + 1)[:, np.newaxis]
    return np.asarray(
        np.sum(np.sin(2 * np.pi * numbers * np.arange(_TABLE_FRAMES) / _TABLE_FRAMES) / numbers**1.6, 0), "f4"
    )


@cache
def _hit(key: int) -> Audio:
    time_s = np.arange(round(_HIT_S * RATE_HZ)) / RATE_HZ
    noise = np.random.default_rng(key).uniform(-1, 1, len(time_s) + 1)
    if key in _KICKS or key in _TOMS:
        low_hz = 50 if key in _KICKS else note_hz(key)
        sound = (
            3
            * np.sin(2 * np.pi * low_hz * (time_s + 0.03 * (1 - np.exp(-time_s / 0.02))))
            * np.exp(-time_s / 0.05)
        )
    elif key in _SNARES:
        sound = (1.5 * noise[1:] + np.sin(2 * np.pi * 190 * time_s)) * np.exp(-time_s / 0.04)
    else:
        sound = 0.4 * np.diff(noise) * np.exp(-time_s / 0.02)
    return np.asarray(sound, "f4")
