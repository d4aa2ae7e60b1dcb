"""What is learnt of a remix's files by reading and hearing them. It holds through any edit."""

from collections.abc import Callable
from dataclasses import dataclass, field

from bridge.remix.plan import Remix
from bridge.remix.recording import Recording, SourceFile, recording_in
from bridge.songs.find import song_in
from effects.music.song_map import SongMap


@dataclass
class Facts:
    recordings: dict[SourceFile, Recording] = field(default_factory=dict)
    songs: dict[SourceFile, SongMap] = field(default_factory=dict)

    def suffice_for(self, remix: Remix) -> bool:
        return all(
            track.stem.file in self.recordings and (track.song.file in self.songs or not remix.needs_analysis)
            for track in remix.tracks
        )

    def take_in(self, other: "Facts") -> None:
        self.recordings.update(other.recordings)
        self.songs.update(other.songs)

    def learn(self, remix: Remix, progress: Callable[[float], None], *, with_songs: bool = False) -> None:
        """What it lacks. with_songs: analyse them even if nothing is "auto"."""
        for track in remix.tracks:
            if track.stem.file not in self.recordings:
                self.recordings[track.stem.file] = recording_in(track.stem.file, progress)
            if (with_songs or remix.needs_analysis) and (file := track.song.file) not in self.songs:
                self.songs[file] = song_in(file.path, progress=progress, audio_track=file.audio_track)
