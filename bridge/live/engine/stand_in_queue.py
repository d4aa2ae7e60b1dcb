"""The engine's store of what comes from files. The session keeps it a little ahead."""

from collections import deque

from bridge.live.messages import StandInBlock
from effects.core.audio import Audio, cut, join, silence
from effects.core.events import EventQueue


class StandInQueue:
    def __init__(self, audio_channels: int, carrier_channels: int, side_chain_channels: int = 0) -> None:
        self._channels = (audio_channels, carrier_channels, 0, side_chain_channels)
        self._blocks: deque[StandInBlock] = deque()
        self._events = EventQueue()
        self._position = 0
        self._added = 0
        self.is_flowing = False
        self.taken_frames = 0
        self.gaps = 0

    @property
    def frames(self) -> int:
        return self._added - self.taken_frames

    def add(self, block: StandInBlock) -> None:
        self._blocks.append(block)
        self._added += block.frames

    def take(self, frames: int) -> StandInBlock:
        """If the session is behind, the files pause. Audio thread."""
        was_flowing, self.is_flowing = self.is_flowing, self.frames >= frames
        if not self.is_flowing:
            self.gaps += was_flowing
            audio, carrier, backing, side_chain = (
                silence(each, frames) if each else None for each in self._channels
            )
            return StandInBlock(frames, audio, carrier, backing, [], side_chain)
        block, start = self._blocks[0], self._position
        if start and start + frames < block.frames:  # as nearly always, from the middle of one
            self._position = stop = start + frames
            self.taken_frames += frames
            audio = None if block.audio is None else cut(block.audio, start, stop)
            carrier = None if block.carrier is None else cut(block.carrier, start, stop)
            backing = None if block.backing is None else cut(block.backing, start, stop)
            side_chain = None if block.side_chain is None else cut(block.side_chain, start, stop)
            return StandInBlock(frames, audio, carrier, backing, [*self._events.take(frames)], side_chain)
        pieces: list[list[Audio]] = [[], [], [], []]
        done = 0
        while done < frames:
            block, start = self._blocks[0], self._position
            if not start:
                self._events.add(block.events, done)
            stop = min(block.frames, start + frames - done)
            signals = (block.audio, block.carrier, block.backing, block.side_chain)
            for taken, signal in zip(pieces, signals, strict=True):
                if signal is not None:
                    taken.append(cut(signal, start, stop))
            done += stop - start
            self._position = stop % block.frames
            if not self._position:
                self._blocks.popleft()
        self.taken_frames += frames
        audio, carrier, backing, side_chain = (join(each) if each else None for each in pieces)
        return StandInBlock(frames, audio, carrier, backing, [*self._events.take(frames)], side_chain)
