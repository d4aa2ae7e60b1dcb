"""pedalboard's own containers, taken apart so that each plug-in in them gets the adapter it needs."""

from collections.abc import Iterator
from typing import Any

import pedalboard

from bridge.chain.chain import Chain
from bridge.chain.container import Container
from bridge.chain.mix import Mix
from bridge.chain.node import Node, processor_of
from effects.core.block import StreamSpec


class _Mirror(Container):
    """Follows the contents of `board`, which its owner may go on editing."""

    def __init__(self, board: Any) -> None:
        super().__init__(board)
        self._board = board

    def walk(self, depth: int = 1) -> Iterator[Node]:
        if list(self) != list(self._board):
            self[:] = self._board
        return super().walk(depth)

    def is_ready_for(self, spec: StreamSpec) -> bool:
        return list(self) == list(self._board) and super().is_ready_for(spec)


class _SerialMirror(_Mirror, Chain):
    pass


class _ParallelMirror(_Mirror, Mix):
    pass


@processor_of.register(pedalboard.PluginContainer)
def unpack(board: Any) -> Container:
    return _ParallelMirror(board) if isinstance(board, pedalboard.Mix) else _SerialMirror(board)
