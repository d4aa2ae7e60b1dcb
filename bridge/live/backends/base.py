"""What the engine needs of an audio system."""

from typing import Protocol

from bridge.live.engine.player import Player


class Backend(Protocol):
    """Used from the engine's main thread. It calls the player from its own audio thread."""

    name: str
    sample_rate: int
    block_frames: int
    input_channels: int
    side_chain_channels: int
    latency_frames: int
    """From the input's socket to the output's, without the chain."""
    route: str

    def choose_outputs(self, wanted: int) -> int:
        """Settle on a number of output channels, as near to `wanted` as the device allows."""

    def start(self, player: Player) -> None: ...

    def maintain(self, chain_latency_frames: int) -> None:
        """Called several times a second, to follow devices that come and go."""

    def close(self) -> None: ...
