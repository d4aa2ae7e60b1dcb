"""The engine follows an edit without touching the rest, and without a click. The test is its host."""

from pathlib import Path

import numpy as np
import pytest

from bridge.presets.document import Document
from bridge.presets.load import build_chain
from bridge.presets.plan import Recipe
from effects.core.events import Event
from tests.support.engine import engine_for, play
from tests.support.signals import RATE, error_db, notes_heard, rms, sine, vowel

VOICE = vowel(0.6, formants=((500, 500),))
ECHO = '{effect = "Delay", delay_seconds = 0.5, mix = 1}'
LATCHED = '{effect = "Vocoder", latch = true}'


def preset(*entries):
    return Document(f"version = 1\nchain = [{', '.join(entries)}]", Path())


def hear(engine, audio, events=()):
    blocks = [audio[np.newaxis, start : start + 128] for start in range(0, len(audio), 128)]
    heard = [engine.player.process(block, [*events] if block is blocks[0] else []) for block in blocks]
    assert engine.player.fault is None and not engine.player.reports
    return np.concatenate(heard, axis=1)[0]


EDITS = {
    "a pedal after it": lambda each: each.with_effect(Recipe("Limiter")),
    "a trainer before it": lambda each: each.with_effect(Recipe("IntonationTrainer")),
    "a removal before it": lambda each: each.without(each.plan.node("invert")),
    "a move past it": lambda each: each.moved(each.plan.node("invert"), 1),
    "a move of it": lambda each: each.moved(each.plan.nodes[1], -1),
    "a knob on it": lambda each: each.with_values({(each.plan.nodes[1].id, "wet"): 0.999}),
    "a removal beside it": lambda each: each.without(each.plan.node("gain")),
}


@pytest.mark.parametrize("edit", EDITS.values(), ids=EDITS)
def test_tails_and_a_latched_chord_outlast_an_edit(edit):
    inner = f'{{effect = "Chain", chain = [{LATCHED}, {{effect = "Gain"}}, {ECHO}]}}'
    document = preset('{effect = "Invert"}', inner)
    engine = engine_for(document.plan)
    hear(engine, VOICE[: RATE // 4], [Event(0, 0x90, 50, 100), Event(9, 0x80, 50)])
    play(engine, edit(document).plan)
    heard = hear(engine, np.concatenate((np.zeros(RATE // 2, "f4"), VOICE, VOICE)))
    assert rms(heard[RATE // 3 : RATE // 2]) > rms(VOICE) / 2 and notes_heard(heard[-RATE // 2 :]) == [50]


@pytest.mark.parametrize("edit", EDITS.values(), ids=EDITS)
def test_an_edit_makes_no_click_and_ends_as_the_new_preset_sounds(edit):
    document = preset(
        '{effect = "Invert"}', '{effect = "BrickwallLimiter"}', '{effect = "Gain", gain_db = -6}'
    )
    engine, tone = engine_for(document.plan), sine(110, 1, level=0.1)
    before = hear(engine, tone)
    play(engine, edit(document).plan)
    after = hear(engine, tone)
    assert np.abs(np.diff(np.concatenate((before, after)), 2)[RATE // 2 :]).max() < 0.0004
    wanted = build_chain(edit(document).plan)(np.tile(tone, 2), RATE, reset=False)
    assert error_db(after[RATE // 2 :], wanted[-RATE // 2 :]) < -80


def test_an_effect_that_must_be_built_anew_is_given_its_latched_chord():
    document = preset(LATCHED)
    engine = engine_for(document.plan)
    hear(engine, VOICE, [Event(0, 0x90, 50, 100), Event(9, 0x80, 50)])
    play(engine, document.with_values({("vocoder", "order"): 40}).plan)
    assert notes_heard(hear(engine, VOICE)[RATE // 4 :]) == [50]


def test_what_follows_a_change_of_channels_is_built_anew():
    document = preset('{effect = "Vocoder", chord = "D5"}', '{effect = "Reverb", wet_level = 0}')
    engine = engine_for(document.plan)
    play(engine, document.with_values({("vocoder", "stereo"): True}).plan)
    assert (
        notes_heard(hear(engine, VOICE)[RATE // 4 :]) == [50, 57] and engine.player.chain.output_channels == 2
    )


def test_a_key_that_is_let_go_inside_a_removed_effects_latency_does_not_hang():
    document = preset('{effect = "VoiceExtractor"}', '{effect = "Vocoder"}')
    engine = engine_for(document.plan)
    hear(engine, VOICE, [Event(0, 0x90, 50, 100)])
    hear(engine, VOICE[:128], [Event(0, 0x80, 50)])
    play(engine, document.without(document.plan.nodes[0]).plan)
    assert not hear(engine, VOICE)[RATE // 3 :].any()
