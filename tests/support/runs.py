"""Runs of notes as people sing them, off pitch, and where a corrector lands them."""

from dataclasses import dataclass

import numpy as np
from scipy.ndimage import uniform_filter1d

from tests.support.signals import hz

STEP_S = 0.001
SCALE = (0, 2, 4, 5, 7, 9, 11, 12, 11, 9, 7, 5, 4, 2, 0, -1, 0)
CHROMATIC = (0, 1, 2, 3, 4, 5, 4, 3, 2, 1, 0, 1, 0)


@dataclass(frozen=True)
class Run:
    notes: tuple
    off_cents: float | tuple
    """One for the run, or one for each note."""
    note_s: float = 0.25
    glide_s: float = 0.04
    gap_s: float = 0.0
    """The silence that ends each note."""
    vibrato_cents: float = 0
    vibrato_hz: float = 5.5
    vibrato_turns: float = 0
    scoop_cents: float = 0

    def line(self):
        """The sung pitch at every `STEP_S`, as MIDI notes; NaN in the gaps."""
        steps = round(self.note_s / STEP_S)
        line = np.repeat(np.add(self.notes, np.divide(self.off_cents, 100)), steps)
        time_s = np.arange(len(line)) * STEP_S
        age_s = np.arange(len(line)) % steps * STEP_S
        line -= self.scoop_cents / 100 * np.exp(-age_s / 0.05)
        if not self.gap_s:
            line = uniform_filter1d(line, max(1, round(self.glide_s / STEP_S)))
        line += self.vibrato_cents / 100 * np.sin(2 * np.pi * (self.vibrato_hz * time_s + self.vibrato_turns))
        return np.where(age_s < self.note_s - self.gap_s, line, np.nan)

    def audio(self, rate=16000):
        line = self.line()
        is_sung, steps = np.isfinite(line), np.arange(len(line))
        places = np.arange(round(len(line) * STEP_S * rate)) / rate / STEP_S
        f0_hz = hz(np.interp(places, steps[is_sung], line[is_sung]))
        phase = 2 * np.pi * np.cumsum(f0_hz) / rate
        wave = sum(np.sin(k * phase + k * k) / k for k in range(1, 9) if k * f0_hz.max() < 0.45 * rate)
        swell = uniform_filter1d(is_sung.astype(float), 9, mode="constant")
        return (0.2 * wave * np.interp(places, steps, swell)).astype(np.float32)

    def middles_s(self):
        """The middle half of each note, as its start and end."""
        starts_s, sung_s = np.arange(len(self.notes)) * self.note_s, self.note_s - self.gap_s
        return np.stack([starts_s + sung_s / 4, starts_s + 3 * sung_s / 4], axis=1)


def misses_cents(times_s, line, spans_s, notes):
    """How far the median of a measured line lies from each note, within that note's span."""
    medians = [np.nanmedian(line[(times_s >= start_s) & (times_s < stop_s)]) for start_s, stop_s in spans_s]
    return 100 * np.abs(np.subtract(medians, notes))
