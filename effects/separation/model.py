"""What is known of a model that separates: its stems, rate, chunk and tensors."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from importlib.util import find_spec

from effects.core.audio import Audio
from effects.core.errors import InputError, how_to_add
from effects.model_file import ModelFile
from effects.separation.network import Network, load_network

VOCALS, ACCOMPANIMENT = "vocals", "accompaniment"


@dataclass(frozen=True, kw_only=True)
class Model(ModelFile):
    stems: tuple[str, ...]
    """The last is what the others leave of the mix."""
    separate: Callable[[Network, Audio, Sequence[str]], Audio]
    """From a stereo chunk, those stems: (stems, 2, frames). It is never asked for the last."""
    chunk_frames: int
    overlap: float = 0.25
    sample_rate: int = 44100
    chunks_at_once: int = 1
    """As many as fit in memory. Further cores work within a chunk."""
    is_built_here: bool = False
    """Whether installing it needs onnx, and not only onnxruntime."""

    def what_is_missing(self, subject: str = "") -> str:
        """With the remedy. Empty if it is installed. It is quick, as it does not look for damage."""
        subject, has_weights = subject or self.name, self.has_weights()
        if not has_runtime() or not (has_weights or not self.is_built_here or find_spec("onnx")):
            then = "" if has_weights else f", then `{self.install_command}`"
            return f"{subject} needs the neural extra, onnx and onnxruntime. {how_to_add('neural')}{then}."
        return super().what_is_missing(subject)

    def load(self, threads: int = 1) -> Network:
        if missing := self.what_is_missing():
            raise InputError(missing)
        return load_network(self.path, self.digest(), threads, self._remedy)


def has_runtime() -> bool:
    return find_spec("onnxruntime") is not None
