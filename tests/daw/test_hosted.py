"""Plug-ins that are hosted inside our own VST3 get what the DAW gives that."""

import numpy as np
import pytest

from tests.support.daw import project_of, stereo
from tests.support.signals import RATE, error_db, noise, on

pytestmark = pytest.mark.xdist_group("witness")
SOUND = stereo(noise(0.3))


@pytest.mark.parametrize("plugin", ["Witness.vst3", "urn:vocalboard:test:Witness"])
def test_tempo_notes_and_side_chain_pass_through(witness, insert, plugin):
    track, side = insert(), noise(0.3, seed=3)

    def bounce(shows, **given):
        track.open(project_of(f'{{plugin = "{plugin}", shows = "{shows}", delay = 100}}'))
        return track.bounce(SOUND, **given)

    assert bounce("tempo", bpm=90)[0] == pytest.approx(0.09)
    assert np.flatnonzero(bounce("events", midi=[on(57, 0.1)])[0]).tolist() == [RATE // 10]
    assert error_db(bounce("side chain", side=np.stack([side, side])), np.stack([SOUND[0], side])) < -100


def test_a_synced_delay_echoes_at_the_daws_tempo(zam, insert):
    track, click = insert(), np.zeros((2, RATE), "f4")
    click[:, 1000] = 0.5
    track.open(project_of('{plugin = "ZamDelay", sync_bpm = 1, dry_wet = 1, lpf_hz = 20000}'))
    assert (np.abs(track.bounce(click, bpm=90)[0]).argmax() - 1000) / RATE == pytest.approx(2 / 3, abs=2e-3)
