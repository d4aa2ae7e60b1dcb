"""MPE's zones, in which each note has a channel of its own, and a master channel speaks for all."""

LOWER_MASTER, UPPER_MASTER = 1, 16
MEMBER_BEND_SEMITONES = 48


class Zones:
    """The lower zone's members run up from channel 2, and the upper zone's down from 15."""

    def __init__(self) -> None:
        self.counts = {LOWER_MASTER: 0, UPPER_MASTER: 0}
        """The members of each master."""
        self._masters: dict[int, int] = {}

    def configure(self, master: int, members: int) -> set[int]:
        """The other zone shrinks to make room. Return the channels that joined or left a zone."""
        if master not in self.counts:
            return set()
        other, before = LOWER_MASTER + UPPER_MASTER - master, self._masters
        self.counts[master] = min(15, members)
        if members:
            self.counts[other] = max(0, min(self.counts[other], 14 - members))
        self._masters = {
            LOWER_MASTER + step: LOWER_MASTER for step in range(1, self.counts[LOWER_MASTER] + 1)
        }
        self._masters |= {
            UPPER_MASTER - step: UPPER_MASTER for step in range(1, self.counts[UPPER_MASTER] + 1)
        }
        return {channel for channel, _ in before.items() ^ self._masters.items()}

    def master_of(self, channel: int) -> int:
        """The channel itself, unless it is a member."""
        return self._masters.get(channel, channel)

    def governed_by(self, channel: int) -> list[int]:
        """The channel, and its members if it is a master."""
        return [channel, *(member for member, master in self._masters.items() if master == channel)]

    def fellows_of(self, channel: int) -> list[int]:
        """All members of the channel's zone, or just the channel if it is no member."""
        return self.governed_by(self._masters[channel])[1:] if channel in self._masters else [channel]
