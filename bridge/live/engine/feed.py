"""The engine's store of what files stand in for. The session keeps it a little ahead."""

from collections import deque

from bridge.live.messages import Feed
from effects.core.audio import Audio, cut, join, silence
from effects.core.events import Event, EventQueue


class FeedQueue:
    def __init__(self, audio_channels: int, carrier_channels: int) -> None:
        self._channels = (audio_channels, carrier_channels)
        self._feeds: deque[Feed] = deque()
        self._events = EventQueue()
        self._position = 0
        self._added = 0
        self.taken_frames = 0

    @property
    def frames(self) -> int:
        return self._added - self.taken_frames

    def add(self, feed: Feed) -> None:
        self._feeds.append(feed)
        self._added += feed.frames

    def take(self, frames: int) -> tuple[Audio | None, Audio | None, list[Event]]:
        """The next input, carrier and events. If the session is behind, the files pause. Audio thread."""
        if self.frames < frames:
            audio, carrier = (silence(channels, frames) if channels else None for channels in self._channels)
            return audio, carrier, []
        audios, carriers, done = [], [], 0
        while done < frames:
            feed, start = self._feeds[0], self._position
            if not start:
                self._events.add(feed.events, done)
            stop = min(feed.frames, start + frames - done)
            if feed.audio is not None:
                audios.append(cut(feed.audio, start, stop))
            if feed.carrier is not None:
                carriers.append(cut(feed.carrier, start, stop))
            done += stop - start
            self._position = stop % feed.frames
            if not self._position:
                self._feeds.popleft()
        self.taken_frames += frames
        return (
            join(audios) if audios else None,
            join(carriers) if carriers else None,
            [*self._events.take(frames)],
        )
