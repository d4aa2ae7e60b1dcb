"""Finds the hits in a source, and puts their attacks back where a stretch has smeared them."""

from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray
from scipy.fft import irfft, next_fast_len, rfft

from effects.core.audio import Audio

Spectra = NDArray[np.complex64]
"""(..., windows, bins)."""

_TINY = 1e-20

_SEARCH_HOP_S = 0.003
_SEARCH_HOPS = 1024
_BAND_EDGES_HZ = (0, 200, 450, 900, 1800, 3500, 7000, 12_000)
_PAST_HOPS = 8
_LEAST_RISE_DB = 3.0
"""A hit is this much louder, over the bands, than each band was at most in those past hops."""
_APART_HOPS, _RISE_HOPS = 12, 10

_MEND_HOP_S = 0.006
_BEFORE_S, _AFTER_S = 0.1, 0.07
"""How far from a hit the stretch is mended. The nearer part is all the source's, and the rest is a slope."""
_BEFORE_SLOPE, _AFTER_SLOPE = 0.35, 0.55
_BEFORE_SHARE, _AFTER_SHARE = 0.7, 0.6
"""Of the way to the neighbouring hit, which must not be copied too."""
_HELD_DB, _STRUCK_DB = 3.0, 8.0
"""What rises less than the first at a hit is a held note. What rises more than the second is the hit."""
_FORMANT_HZ = 350


class Hit(NamedTuple):
    source_frame: int
    output_frame: int
    clear_before_frames: float
    clear_after_frames: float
    """How far the neighbouring hits are, in output frames."""


def find_hits(read: Callable[[int, int], Audio], sample_rate: int, start: int, stop: int) -> Iterator[int]:
    """The frames at which they begin, rising. The search runs on for a few seconds beyond `stop`."""
    hop = next_fast_len(round(_SEARCH_HOP_S * sample_rate), real=True)
    edges = [
        round(edge_hz * 4 * hop / sample_rate) for edge_hz in _BAND_EDGES_HZ if edge_hz < sample_rate / 2
    ]
    context = 2 * _APART_HOPS + _PAST_HOPS
    for first in range(start, stop, _SEARCH_HOPS * hop):
        audio_start = first - context * hop
        audio = read(audio_start, first + (_SEARCH_HOPS + context) * hop)
        powers = np.add.reduceat(_powers(_spectra(audio, hop)).sum(axis=0), edges, axis=1)
        # The floor keeps a faint sound in an empty band from passing for a hit.
        powers += 1e-4 * powers.sum(axis=1, keepdims=True) + 1e-8
        past = sliding_window_view(powers, _PAST_HOPS, axis=0).max(axis=2)
        delay = _PAST_HOPS + 2  # so that the present window shares little with those of the past
        rises_db = np.maximum(0, 10 * np.log10(powers[delay:] / past[: len(powers) - delay]))
        rises_db = np.pad(np.sqrt(np.mean(rises_db**2, axis=1)), (delay, 0))
        around_db = sliding_window_view(np.pad(rises_db, _APART_HOPS), 2 * _APART_HOPS + 1)
        is_hit = (around_db.argmax(axis=1) == _APART_HOPS) & (rises_db > _LEAST_RISE_DB)
        # A note that goes on rising is a swell, which is better stretched than copied.
        is_hit &= around_db[:, _APART_HOPS : _APART_HOPS + _RISE_HOPS].min(axis=1) < rises_db / 4
        for window in context + np.flatnonzero(is_hit[context : context + _SEARCH_HOPS]):
            near = (int(window) - 3) * hop
            yield audio_start + near + _attack(audio[:, near : near + 8 * hop], hop)


def reach_frames(sample_rate: int) -> int:
    """How much `mend` needs on either side of a hit."""
    hop = _mend_hop(sample_rate)
    hops = round(max(_BEFORE_S, _AFTER_S) * sample_rate / hop) + 5  # with room for a window
    return int(next_fast_len(hops, real=True)) * hop


def mend(
    around: Audio,
    read: Callable[[int, int], Audio],
    hit: Hit,
    sample_rate: int,
    pitch: float,
    keeps_formants: bool,
) -> None:
    """In place, in the stretched (parts, channels, frames) that have the hit in their middle.

    Only frequencies that rise at the hit are taken from the source, so held notes run on untouched. Levels
    and phases glide from one to the other, since a cross-fade would dip where the two are out of phase.
    """
    hop, reach = _mend_hop(sample_rate), around.shape[2] // 2
    before = min(_BEFORE_S * sample_rate, _BEFORE_SHARE * hit.clear_before_frames)
    after = min(_AFTER_S * sample_rate, _AFTER_SHARE * hit.clear_after_frames)
    middles = np.arange(2 * hop - reach, reach - 2 * hop + 1, hop)
    nearness = np.minimum((1 + middles / before) / _BEFORE_SLOPE, (1 - middles / after) / _AFTER_SLOPE)
    used = np.flatnonzero(nearness > 0)
    near = slice(used[0] * hop, (used[-1] + 4) * hop)

    source = _spectra(_transposed(read, hit.source_frame, reach, pitch), hop)
    weights = _struck_shares(source, len(middles) // 2)
    weights = weights * np.minimum(nearness[used, np.newaxis], 1).astype(np.float32)
    source, stretched = source[:, :, used], _spectra(around[:, :, near], hop)
    if keeps_formants:  # the tape has moved them, and the stretch has not
        is_after = middles[used] >= 0
        width = round(_FORMANT_HZ * 4 * hop / sample_rate)
        source *= np.sqrt(
            _envelope(stretched[:, :, is_after], width) / _envelope(source[:, :, is_after], width)
        )

    levels = (1 - weights) * np.abs(stretched) + weights * np.abs(source)
    phases = np.angle(stretched)
    turns = np.angle(source) - phases
    phases += weights * (turns - 2 * np.pi * np.round(turns / (2 * np.pi)))
    around[:, :, near] += _overlapped(levels * (np.cos(phases) + 1j * np.sin(phases)) - stretched, hop)


def _attack(audio: Audio, hop: int) -> int:
    """Where the power of its slope, which favours the click of a hit, rises most."""
    powers = np.sum(np.diff(audio) ** 2, axis=0)
    sums = np.cumsum(powers, dtype=np.float64)
    frames = np.arange(hop, len(sums) - hop)
    earlier, later = sums[frames] - sums[frames - hop], sums[frames + hop] - sums[frames]
    start = frames[np.argmax(later / (earlier + 0.05 * later.max() + _TINY))] + 1
    # That is up to a hop early for a short click. Its first loud frame is not.
    loud = powers[start : start + hop]
    return int(start + np.argmax(loud >= 0.1 * loud.max())) + 1


def _mend_hop(sample_rate: int) -> int:
    return int(next_fast_len(round(_MEND_HOP_S * sample_rate), real=True))


def _transposed(read: Callable[[int, int], Audio], middle: int, reach: int, pitch: float) -> Audio:
    """As a tape would play it, which keeps an attack sharp."""
    source_reach = round(reach * pitch)
    audio = read(middle - source_reach, middle + source_reach)
    if source_reach == reach:
        return audio
    spectrum = rfft(audio, norm="forward")[..., : reach + 1]
    edge = spectrum.shape[-1] // 16
    spectrum[..., -edge:] *= np.hanning(2 * edge)[edge:]  # a sheer edge would ring before the hit
    return np.asarray(irfft(spectrum, 2 * reach, norm="forward"))


def _struck_shares(source: Spectra, middle: int) -> Audio:
    """From 0 for a held note to 1 for the hit, in each part and bin. Channels share it, to keep the image."""
    powers = _powers(source).sum(axis=1, keepdims=True) + _TINY
    # A window reaches two hops to either side, so the last of those before ends at the hit.
    before = powers[:, :, middle - 5 : middle - 1].mean(axis=2, keepdims=True)
    after = powers[:, :, middle : middle + 5].max(axis=2, keepdims=True)
    shares = np.clip((10 * np.log10(after / before) - _HELD_DB) / (_STRUCK_DB - _HELD_DB), 0, 1)
    return np.asarray(shares)


def _envelope(spectra: Spectra, width: int) -> Audio:
    """Each part's power by frequency, too blurred to show single partials."""
    powers = _powers(spectra).sum(axis=(1, 2), keepdims=True)
    padded = np.pad(powers, ((0, 0), (0, 0), (0, 0), (width, width)), "edge")
    blur = np.hanning(2 * width + 1).astype(np.float32)
    return np.asarray(sliding_window_view(padded, len(blur), axis=3) @ blur + _TINY)


def _powers(spectra: Spectra) -> Audio:
    return spectra.real**2 + spectra.imag**2


def _window(hop: int) -> Audio:
    return np.hanning(4 * hop + 1)[:-1].astype(np.float32)


def _spectra(audio: Audio, hop: int) -> Spectra:
    return np.asarray(rfft(sliding_window_view(audio, 4 * hop, axis=-1)[..., ::hop, :] * _window(hop)))


def _overlapped(spectra: Spectra, hop: int) -> Audio:
    """The reverse of `_spectra`."""
    window = _window(hop)
    pieces = irfft(spectra) * (window * hop / np.sum(window**2))
    parts, channels, count, _ = pieces.shape
    hops = np.zeros((parts, channels, count + 3, hop), np.float32)
    for quarter in range(4):
        hops[:, :, quarter : quarter + count] += pieces[..., quarter * hop : (quarter + 1) * hop]
    return hops.reshape(parts, channels, -1)
