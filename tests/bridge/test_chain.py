import numpy as np
import pedalboard
import pytest
from pedalboard import Gain, Invert, Pedalboard, Reverb

from bridge import Chain, Control, Mix, Node
from effects import Vocoder
from tests.support.effects import Late, Marker, Widen
from tests.support.signals import RATE, cc, error_db, noise, on, streamed

AUDIO = noise(0.2, channels=2)
ONES = np.ones(4800, "f4")


def test_a_chain_is_a_list():
    gain, reverb, vocoder = Gain(), Reverb(), Vocoder()
    chain = Chain([gain, Node(reverb, wet=0.5)])
    chain.insert(0, vocoder)
    chain.reverse()
    assert list(chain) == [reverb, gain, vocoder] and chain[1:] == [gain, vocoder] and chain[-1] is vocoder
    assert chain.node(0).wet == 0.5
    del chain[0]
    chain += [Gain()]
    assert list(chain.nodes_by_id()) == ["gain", "vocoder", "gain2"]
    np.testing.assert_array_equal(Chain()(AUDIO, RATE), AUDIO)


def test_what_cannot_be_in_a_chain():
    with pytest.raises(TypeError, match=r"Write Reverb\(\)"):
        Chain([Reverb])
    gain, loop = Gain(), Chain()
    loop.append(loop)
    for chain in (Chain([gain, Mix([gain])]), loop):
        with pytest.raises(ValueError, match="twice"):
            chain(AUDIO, RATE)


def test_a_mix_aligns_its_branches_to_the_sample():
    mix = Mix(
        [Late(frames=70), Chain([Late(frames=5), Invert()]), Pedalboard([pedalboard.BrickwallLimiter(20)])]
    )
    assert error_db(mix(AUDIO, RATE), AUDIO) < -120
    assert mix.latency_samples == 240


def test_midi_and_carrier_stay_with_the_audio_behind_latency():
    chain = Chain([Late(frames=333), Mix([Chain([Late(), Marker()]), Marker()])])
    carrier = np.eye(1, 2000, 700)[0]
    output = chain(np.zeros(2000), RATE, 64, midi=[on(60, 0.01)], carrier=carrier)
    assert {int(frame): output[frame] for frame in np.flatnonzero(output)} == {480: 2, 700: 2}


def test_effects_may_change_the_channel_count():
    output = Chain([Mix([Widen(), Gain(0)]), Gain(0)])(ONES, RATE)
    assert output[:, 99].tolist() == [2, 0]
    assert Chain([Node(Widen(), wet=0.5)])(ONES, RATE)[:, 99].tolist() == [1, 0]


@pytest.mark.parametrize("effect", [Vocoder(chord="C"), pedalboard.MP3Compressor(), Reverb()])
def test_bypass_and_wet_are_aligned(effect):
    wet = Chain([effect])(AUDIO, RATE)
    np.testing.assert_array_equal(Chain([Node(effect, bypass=True)])(AUDIO, RATE), AUDIO)
    assert error_db(Chain([Node(effect, wet=0.25)])(AUDIO, RATE), 0.25 * wet + 0.75 * AUDIO) < -120


@pytest.mark.parametrize(
    ("change", "end"),
    [
        (lambda chain: setattr(chain.node("invert"), "bypass", True), 1),
        (lambda chain: setattr(chain.node("invert"), "wet", 0.5), 0),
        (lambda chain: setattr(chain[0], "gain_db", -40), -0.01),
        (lambda chain: setattr(chain[2], "threshold_db", -6.0206), -0.5),
    ],
)
def test_changes_in_mid_stream_are_ramped(change, end):
    chain = Chain([Gain(0), Invert(), pedalboard.Clipping(0)])
    before = chain(ONES, RATE, reset=False)
    change(chain)
    output = np.concatenate((before, streamed(chain, ONES, RATE, [100])))
    assert output[-1] == pytest.approx(end, abs=1e-5)
    assert np.abs(np.diff(output)).max() < 0.025


def test_an_attribute_reads_as_set_while_it_ramps():
    chain = Chain([pedalboard.LowpassFilter(1000)])
    chain(ONES, RATE, reset=False)
    chain[0].cutoff_frequency_hz = 200
    chain(ONES[:50], RATE, reset=False)
    assert chain[0].cutoff_frequency_hz == 200


def test_an_edit_in_mid_stream_leaves_the_other_effects_playing():
    board = Pedalboard([pedalboard.Delay(0.15, 0, 1)])
    chain = Chain([Late(), board])
    chain(ONES, RATE, reset=False)
    board.append(Invert())
    chain.append(Gain(20))
    assert chain(0 * ONES, RATE, reset=False)[-1] == pytest.approx(-10)


def controlled():
    return Chain(
        [
            Late(frames=500),
            Node(Gain(0), controls=[Control(7, "gain_db", -40, 0)]),
            Node(
                pedalboard.PeakFilter(500, 9),
                controls=[Control(1, "cutoff_frequency_hz", 200, 4000), Control(2, "bypass")],
            ),
        ]
    )


def test_a_controller_acts_at_its_sample_and_the_move_ends_with_the_stream():
    chain = controlled()
    del chain[2]
    output = chain(ONES, RATE, midi=[cc(7, 0, 0.05)])
    assert np.flatnonzero(np.abs(output - 1) > 1e-4)[0] == 2400
    assert output[-1] == pytest.approx(0.01)
    assert chain[1].gain_db == 0


def test_controller_moves_do_not_depend_on_the_blocks():
    midi = [cc(number, step * 9, step * 0.0071) for step in range(15) for number in (1, 7)] + [
        cc(2, 127, 0.15)
    ]
    stream = streamed(controlled(), np.pad(AUDIO, ((0, 0), (0, 500))), RATE, [1, 37, 128, 500], midi)
    assert error_db(stream[:, 500:], controlled()(AUDIO, RATE, midi=midi)) < -80


@pytest.mark.parametrize(
    ("control", "values"),
    [
        (Control(1, "mix"), [0, 64 / 127, 1]),
        (Control(1, "mix", 1, 0, "square"), [1, 1 - (64 / 127) ** 2, 0]),
        (Control(1, "attack_ms", 1, 100), [1, 100 ** (64 / 127), 100]),
        (Control(1, "inversion"), [0, 2, 3]),
        (Control(1, "freeze"), [False, True, True]),
        (Control(1, "freeze", True, False), [True, False, False]),
        (Control(1, "pulse", "triangle", "square"), ["triangle", "hamming", "square"]),
    ],
)
def test_ranges_and_curves(control, values):
    declaration = Vocoder.parameters()[control.parameter]
    assert [control.value_for(position, declaration) for position in (0, 64, 127)] == pytest.approx(values)


@pytest.mark.parametrize("name", ["bypass", "mix"])
def test_a_move_waits_for_the_latency_of_its_own_node(name):
    chain = Chain([Node(Vocoder(mix=0), controls=[Control(1, "mix"), Control(2, "bypass")])])
    chain[0].mix = float(name == "bypass")
    moved = chain(AUDIO, RATE, midi=[cc(1 if name == "mix" else 2, 127, 0.1)])
    assert np.flatnonzero((moved != chain(AUDIO, RATE)).any(axis=0))[0] == 4800


def test_effects_keep_their_nodes_when_they_change_places():
    chain = Chain([Node(Gain(), id="a", bypass=True), Node(Reverb(), id="b"), Invert()])
    chain[0], chain[1] = chain[1], chain[0]
    chain.append(chain.pop(0))
    assert list(chain.nodes_by_id()) == ["a", "invert", "b"] and chain.node("a").bypass


def test_an_edit_leaves_no_hole_in_what_passes_by():
    inner = Chain([Late()])
    mix = Mix([Gain(0), Node(inner, bypass=True)])
    mix(ONES, RATE, reset=False)
    inner.append(Invert())
    assert mix(ONES, RATE, reset=False).min() == 2
