"""Shares an input's channels out between the chain's own input and the side chain."""

from collections.abc import Sequence

from effects.core.errors import InputError


def main_channels(
    asked: Sequence[int], side_chain: Sequence[int], wanted: int, available: int, device: str
) -> list[int]:
    """Those `asked` for, or else up to `wanted` that are not the side chain's. All count from 1."""
    if max(side_chain, default=0) > available:
        present = f"input channels 1 to {available}" if available > 1 else "only one input channel"
        raise InputError(
            f"--side-chain asks for channel {max(side_chain)}, but {device} has {present}. "
            "Choose another channel, or another --input."
        )
    if not wanted:
        return []
    if max(asked, default=0) > available:
        raise InputError(f"{device} has input channels 1 to {available}. Choose from those.")
    if asked:
        return [*asked]
    free = [channel for channel in range(1, available + 1) if channel not in side_chain]
    if not free:
        raise InputError(
            f"--side-chain takes every channel of {device}, which leaves none for the input. "
            "Give it fewer, or name the input's with --input-channel."
        )
    # What is left of a stereo pair plays in mono, as the channel after it is another instrument's.
    return [channel for channel in free if channel <= wanted] or free[:wanted]
