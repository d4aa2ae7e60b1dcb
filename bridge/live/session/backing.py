"""Music behind the voice. Whatever befalls its file, the voice goes on."""

from pathlib import Path

from bridge.files.source import FileSource
from effects.core.audio import Audio, silence
from effects.core.errors import InputError
from effects.core.speakers import convert_channels


class Backing:
    """It loops, and keeps its place from one engine to the next."""

    def __init__(self, path: Path) -> None:
        trial = FileSource(path, 48000, loop=True)  # a bad file is refused at the start
        self.warnings = [*trial.warnings]
        trial.close()
        self._path, self._sample_rate = path, 0
        self._file: FileSource | None = None
        self._read_frames = 0

    def place_s(self, sample_rate: int) -> float:
        """How long it has played. At another rate it begins again."""
        return self._read_frames / sample_rate if sample_rate == self._sample_rate else 0.0

    def read(self, frames: int, sample_rate: int) -> Audio:
        """In stereo."""
        try:
            if sample_rate != self._sample_rate:
                self.close()
                self._sample_rate, self._read_frames = sample_rate, 0
                self._file = FileSource(self._path, sample_rate, loop=True)
            self._read_frames += frames
            if self._file:
                return convert_channels(self._file.read(frames), 2, self._file.speakers)
        except InputError as error:
            self._file = None
            self.warnings.append(f"the backing stops: {error}")
        return silence(2, frames)

    def close(self) -> None:
        if self._file:
            self._file.close()
        self._file = None
