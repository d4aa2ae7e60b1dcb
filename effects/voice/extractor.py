"""The voice extractor effect."""

from effects.core.faceplate import Faceplate
from effects.core.parameters import Level
from effects.core.splitter import Rebalancer, Splitter
from effects.voice.split import VoiceSettings, VoiceSplitter


class VoiceExtractor(VoiceSettings, Rebalancer):
    """Turns a song's singer and its band up or down, each by itself."""

    faceplate = Faceplate(only_when={"low_latency": ("method", ("neural",))})

    vocals_db = Level("The level of the singer")
    accompaniment_db = Level("The level of the band")

    def splitter(self) -> Splitter:
        return VoiceSplitter(**VoiceSettings.values_of(self))

    def levels_db(self) -> tuple[float, ...]:
        return self.vocals_db, self.accompaniment_db
