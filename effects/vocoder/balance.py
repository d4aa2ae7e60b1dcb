"""For `balance`: an envelope that passes every note of the chord, however high and pure the voice.

Linear prediction fits a high voice's single partials, and a pure voice has only one. The filter would pass
the note that lies on it and little else. Two changes to the autocorrelation prevent that: a lag window
blurs the partials into each other, and a shelf is laid under a pure voice, up to the chord's top note.
"""

import numpy as np

from effects.core.audio import Doubles, Records
from effects.core.block import StreamSpec
from effects.core.kernel import kernel

# Each pair is the span over which something goes from not at all to wholly.
_HIGH_HZ = (200.0, 260.0)
_PURE = (0.3, 0.8)
# A formant's ringing can pass for a high pitch, so that needs more proof than a low one.
_SURELY_HIGH, _SURELY_LOW = (0.75, 0.9), (0.4, 0.6)
# A voice with more partials loses less of the chord and would lose more of its vowels, so it must go higher.
_RICH_VOICE_MARGIN_HZ = 110.0

# Speech reaches the lower pitches too, but does not stay there. So the lower, the longer it must be held.
_ABOVE_SPEECH_HZ = (300.0, 390.0)
_SLOW_RISE_MS, _QUICK_RISE_MS, _FALL_MS = 600.0, 15.0, 30.0
_SMOOTH_MS = 6.0
# A change that would go all the way within this time is too quick for the usual levelling.
_TURNING_MS = 400.0

# The lag window's standard deviation in the spectrum, over the pitch. At a half, no gaps are left.
_BLUR_RATIO = 0.5
_SHELF_PAST_TOP_NOTE = 1.2
# A low note spreads its power over more partials. A bump at 0 Hz helps its fundamental. It has as
# much power as the shelf has in this share of the pitch.
_BASS_LIFT = 0.75
_BASS_POWER_SHARE = 0.75  # about what is left of it once the pre-emphasis is undone
_NEGLIGIBLE_BLUR_HZ = 0.01

_STATE = np.dtype(
    [
        *((name, "f8") for name in ("sample_rate", "hop_ms", "emphasis")),
        ("highness", "f8"),  # 0 to 1
        ("amount", "f8"),  # the same, or 0 when it is off
        ("pitch_hz", "f8"),  # when it was last high
        # Each of these is smoothed twice over.
        ("blur_hz", "f8", (2,)),
        ("edge_hz", "f8", (2,)),
        ("shelf_per_hz", "f8", (2,)),  # as a share of the voice's power
        ("is_on", "?"),
    ],
    align=True,
)


def balance_states(spec: StreamSpec, hop: int, emphasis_pole: float) -> Records:
    """The one record that `balance` keeps. Set its `is_on`."""
    states: Records = np.zeros(1, _STATE)
    state = states[0]
    state["sample_rate"], state["hop_ms"] = spec.sample_rate, 1000 * hop / spec.sample_rate
    state["emphasis"] = emphasis_pole
    return states


@kernel
def balance(
    states: Records, measured: Doubles, voicing: Records, row: int, formant_ratio: float, top_hz: float
) -> bool:
    """Change a hop's `measured`: the pre-emphasised lags, and last the power before pre-emphasis.

    Return whether the change is quickly coming in or going out.
    """
    state = states[0]
    pureness = _share_of(_PURE, voicing[row]["purity"])
    _judge_highness(states, voicing[row]["pitch_hz"], voicing[row]["certainty"], pureness)
    amount = state["highness"] if state["is_on"] else 0.0
    is_turning = abs(amount - state["amount"]) > state["hop_ms"] / _TURNING_MS
    state["amount"] = amount
    spacing_hz = formant_ratio * max(state["pitch_hz"], _HIGH_HZ[0])
    share = state["hop_ms"] / (state["hop_ms"] + _SMOOTH_MS)
    blur_hz = _smooth(state["blur_hz"], amount * _BLUR_RATIO * spacing_hz, share)
    edge_hz = _smooth(state["edge_hz"], min(_SHELF_PAST_TOP_NOTE * top_hz, state["sample_rate"] / 2), share)
    shelf_per_hz = _smooth(state["shelf_per_hz"], amount**2 * pureness / spacing_hz, share)
    if blur_hz > _NEGLIGIBLE_BLUR_HZ:
        _reshape(states, measured, blur_hz, edge_hz, shelf_per_hz)
    return bool(is_turning)


@kernel
def _share_of(span: tuple[float, float], value: float) -> float:
    return min(1.0, max(0.0, (value - span[0]) / (span[1] - span[0])))


@kernel
def _smooth(stages: Doubles, target: float, share: float) -> float:
    stages[0] += share * (target + 1e-30 - stages[0])
    stages[1] += share * (stages[0] - stages[1])
    return float(stages[1])


@kernel
def _judge_highness(states: Records, pitch_hz: float, certainty: float, pureness: float) -> None:
    """It holds while there is no pitch, so that the note after a consonant or a breath begins balanced."""
    state = states[0]
    hop_ms, highness = state["hop_ms"], state["highness"]
    wanted = _share_of(_HIGH_HZ, pitch_hz - _RICH_VOICE_MARGIN_HZ * (1 - pureness))
    trust = _share_of(_SURELY_HIGH, certainty)
    # The first high pitch is taken at once, as there is none to glide from.
    weight = trust * wanted * hop_ms / (hop_ms + _QUICK_RISE_MS * highness)
    state["pitch_hz"] += weight * (pitch_hz - state["pitch_hz"])
    if wanted > highness:
        time_ms = _SLOW_RISE_MS * (_QUICK_RISE_MS / _SLOW_RISE_MS) ** _share_of(_ABOVE_SPEECH_HZ, pitch_hz)
    else:
        time_ms, trust = _FALL_MS, _share_of(_SURELY_LOW, certainty)
    state["highness"] += trust * hop_ms / (hop_ms + time_ms) * (wanted + 1e-30 - highness)


@kernel
def _reshape(states: Records, measured: Doubles, blur_hz: float, edge_hz: float, shelf_per_hz: float) -> None:
    """Add the shelf's lags, a sinc, and apply the Gaussian lag window. The power stays about the same."""
    pole, radians_per_hz = states[0]["emphasis"], 2 * np.pi / states[0]["sample_rate"]
    bass_width_hz = _BASS_LIFT * blur_hz / _BLUR_RATIO
    scale = 1 / (1 + shelf_per_hz * (edge_hz + _BASS_POWER_SHARE * bass_width_hz))
    density = shelf_per_hz * measured[-1]
    bass = density * bass_width_hz * (1 - pole) ** 2

    # The sine and the window go from lag to lag by multiplying, which is many times quicker.
    turn, decay = np.exp(1j * radians_per_hz * edge_hz), np.exp(-0.5 * (radians_per_hz * blur_hz) ** 2)
    pointer, window, window_step = turn, 1.0, decay
    before, now = density / radians_per_hz * turn.imag * decay, density * edge_hz
    for lag in range(len(measured) - 1):
        next_window = window * window_step
        after = density / radians_per_hz * pointer.imag / (lag + 1) * next_window
        emphasised_shelf = (1 + pole * pole) * now - pole * (before + after)
        measured[lag] = scale * ((measured[lag] + bass) * window + emphasised_shelf)
        before, now, pointer = now, after, pointer * turn
        window, window_step = next_window, window_step * decay * decay
