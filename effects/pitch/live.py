"""The pitch of a live voice, as soon as it can be known."""

from effects.core.speakers import Speakers
from effects.pitch.auto import AutoTracker


def live_tracker(sample_rate: float, speakers: Speakers = (), **settings: float) -> AutoTracker:
    """Half a window, this look-ahead and a hop keep the newest reading under 50 ms old."""
    tracker = AutoTracker(window_ms=48, lookahead_ms=10, **settings)
    tracker.start(sample_rate, speakers)
    return tracker
