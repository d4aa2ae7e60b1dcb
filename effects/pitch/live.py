"""The pitch of a live voice, as soon as it can be known."""

from effects.pitch.auto import AutoTracker


def live_tracker(sample_rate: float) -> AutoTracker:
    """Half a window, this look-ahead and a hop keep the newest reading under 50 ms old."""
    tracker = AutoTracker(window_ms=48, lookahead_ms=10)
    tracker.start(sample_rate)
    return tracker
