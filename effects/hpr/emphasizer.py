"""The emphasiser."""

from effects.core.parameters import Level
from effects.core.splitter import Rebalancer, Splitter
from effects.hpr.settings import SeparatorSettings, faceplate_with
from effects.hpr.split import HPRSplitter


class HPREmphasizer(SeparatorSettings, Rebalancer):
    """Turns tones, hits and noise up or down, each by itself."""

    harmonic_db = Level("The level of tones: voices, chords, bass notes")
    percussive_db = Level("The level of hits: drums and attacks")
    residual_db = Level("The level of noise: breath, applause, room")

    faceplate = faceplate_with("harmonic_db", "percussive_db", "residual_db")

    def splitter(self) -> Splitter:
        return HPRSplitter(**SeparatorSettings.values_of(self))

    def levels_db(self) -> tuple[float, ...]:
        return self.harmonic_db, self.percussive_db, self.residual_db
