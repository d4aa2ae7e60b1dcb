"""A faceplate names real parameters, and hides only what does nothing."""

import numpy as np
import pytest

from effects import Choice, Switch
from effects.registry import EFFECTS
from tests.support.signals import RATE, cc, held, noise, sung

VOICE = sung([57.3, 61.4], 0.25, RATE, 0) + noise(0.5, level=0.002)
MIDI = [*held(30, 52), cc(71, 60, 0.1)]
HIDDEN = [
    (effect, name, mode, unused)
    for effect in EFFECTS
    for name, (mode, modes) in effect.faceplate.only_when.items()
    for unused in [each for each in effect.parameters()[mode].choices if each not in modes][:2]
]
OTHER = {"chord": "F", "intervals": "6", "split_note": 20, "quality_cc": 71}


@pytest.mark.parametrize("effect", EFFECTS)
def test_each_name_is_a_parameter_in_one_place(effect):
    plate, known = effect.faceplate, effect.parameters()
    placed = [*plate.main, *(name for group in plate.groups.values() for name in group)]
    assert len(placed) == len({*placed}) and {*placed, *plate.only_when, *plate.lists} <= {*known}
    assert all({*modes} < {*known[mode].choices} for mode, modes in plate.only_when.values())
    assert len(known) <= 6 or ({*placed} >= {*known} - {"weights"} and len(plate.main) <= 8)


@pytest.mark.parametrize(("effect", "name", "mode", "unused"), HIDDEN)
def test_a_hidden_control_does_nothing(effect, name, mode, unused):
    declared = effect.parameters()[name]
    if isinstance(declared, Choice):
        value = next(each for each in reversed(declared.choices) if each != declared.default)
    else:
        value = not declared.default if isinstance(declared, Switch) else OTHER.get(name) or declared.high
    usual, changed = (
        effect(**{mode: unused}, **each)(VOICE, RATE, midi=MIDI) for each in ({}, {name: value})
    )
    assert value != declared.default and usual.any() and np.array_equal(usual, changed)
