import numpy as np
import pytest
from scipy.signal import correlate, welch

from effects import Upmixer
from effects.core.speakers import LAYOUTS
from tests.support.signals import RATE, band_db, db, noise, rms, sine

TONE, NOISE = sine(700, 2), noise(4)
CLICKS = (np.arange(2 * RATE) % 24000 == 9000).astype("f4")
surround_layouts = pytest.mark.parametrize("layout", ["quad", "5.0", "5.1", "7.1"])


def upmix(audio, layout="5.1", **settings):
    return dict(zip(LAYOUTS[layout], Upmixer(layout=layout, **settings)(audio, RATE), strict=True))


def level(channels, *names):
    return db(np.sqrt(sum(rms(channels[name]) ** 2 for name in names if name in channels)))


def fold_down(channels):
    """ITU-R BS.775."""
    rest = [("FC", f"B{side}", f"S{side}") for side in "LR"]
    return np.stack(
        [
            channels[f"F{s}"] + sum(channels.get(n, 0) for n in r) / 2**0.5
            for s, r in zip("LR", rest, strict=True)
        ]
    )


@surround_layouts
def test_tones_go_to_the_front_and_hits_and_noise_around(layout):
    def front_lead_db(audio):
        channels = upmix(audio, layout)
        return level(channels, "FL", "FR", "FC") - level(channels, "BL", "BR", "SL", "SR")

    assert front_lead_db(TONE) > 12 and max(front_lead_db(CLICKS), front_lead_db(NOISE)) < 2.5


@pytest.mark.parametrize("layout", LAYOUTS)
def test_left_stays_left(layout):
    channels = upmix(np.stack((TONE + NOISE[: len(TONE)], 0 * TONE)), layout)
    assert level(channels, "FR", "FC", "BR", "SR") < level(channels, "FL") - 100


def test_the_middle_goes_to_the_centre():
    channels = upmix(np.stack((TONE + sine(2000, 2), TONE)))
    assert band_db(channels["FC"], 690, 710) > -0.1 and band_db(channels["FL"], 1990, 2010) > -0.3
    assert level(upmix(TONE, centre=0), "FC") < -200


def test_the_lfe_is_low_passed():
    assert band_db(upmix(NOISE)["LFE"], 250, RATE) < -40
    assert level(upmix(sine(50, 2)), "LFE") == pytest.approx(db(rms(TONE)) - 10, abs=0.25)


@surround_layouts
def test_the_surrounds_are_unlike_each_other_and_the_front(layout):
    channels = upmix(NOISE, layout)
    for one, other in (("BL", "BR"), ("BL", "FL"), ("SL", "SR"), ("SL", "BL")):
        if one in channels:
            likeness = correlate(channels[one], channels[other]) / (
                rms(channels[one]) * rms(channels[other]) * len(NOISE)
            )
            assert np.abs(likeness).max() < 0.3


@pytest.mark.parametrize("layout", LAYOUTS)
@pytest.mark.parametrize(
    "audio", [TONE, CLICKS, NOISE, noise(4, channels=2)], ids=["tone", "clicks", "mono", "stereo"]
)
def test_the_fold_down_keeps_the_level_and_has_no_comb(layout, audio):
    folded = fold_down(upmix(audio, layout))
    assert abs(db(rms(folded) / rms(audio))) < 0.2
    assert audio.ndim == 2 or abs(db(rms(folded.mean(axis=0)) / rms(audio))) < 1.5
    if audio is not TONE:
        response_db = 10 * np.log10(welch(folded, nperseg=2048)[1] / welch(audio, nperseg=2048)[1])
        assert np.abs(response_db[..., 2:-2]).max() < 1.5


def test_the_matrix_can_be_overridden():
    channels = upmix(TONE, weights={"surround": [1, 0, 0], "br": (0, 0, 0), "LFE": [0, 0, 0]})
    assert level(channels, "BL") > db(rms(TONE)) - 2 and level(channels, "BR", "LFE") < -200
    assert Upmixer.weights.parse("{FL = [1, 0.5, 0]} centre=0,0,1") == {
        "FL": [1, 0.5, 0],
        "centre": [0, 0, 1],
    }
    for weights, message in (
        ({"suround": [1, 1, 1]}, "'surround'"),
        ({"FL": [1]}, "three"),
        ({"FL": [9, 0, 0]}, "0 to 4"),
    ):
        with pytest.raises(ValueError, match=message):
            Upmixer(weights=weights)


def test_more_than_two_channels_are_refused():
    with pytest.raises(ValueError, match="mono or stereo"):
        Upmixer()(noise(0.1, channels=6), RATE)
