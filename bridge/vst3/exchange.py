"""The memory that the shell shares with the engine, as shell/protocol.h lays it out and explains it."""

from ctypes import Structure, c_double, c_float, c_int32, c_int64, c_uint32

MAX_FRAMES, MAX_EVENTS, MACROS = 8192, 4096, 8
EVENT_FIELDS = 4
BYPASS_STATUS, UNMOVED = 0x60, -1
IS_PLAYING, HAS_BEAT, IS_BYPASSED, HAS_LOST_EVENTS, HAS_BAR_LINE = 1, 2, 4, 8, 16
MAX_HELD_EVENTS = 4095


def _counts(names: str) -> list[tuple[str, type[c_uint32]]]:
    return [(name, c_uint32) for name in names.split()]


class Setup(Structure):
    _fields_ = (
        ("sample_rate", c_double),
        *_counts(
            "max_frames input_channels side_channels output_channels is_offline beginning serial padding"
        ),
    )


class Timing(Structure):
    _fields_ = (
        *_counts("frames event_count flags padding"),
        ("position_frames", c_int64),
        ("beat", c_double),
        ("bpm", c_double),
        ("bar_line_beat", c_double),
        *_counts("numerator denominator"),
    )


class HeldKeys(Structure):
    """What an engine leaves for the next: the events that put the keys down again."""

    _fields_ = (
        *_counts("beginning count padding padding_2"),
        ("events", c_int32 * (EVENT_FIELDS * MAX_HELD_EVENTS)),
    )


class Exchange(Structure):
    _fields_ = (
        *_counts("asked answered latency_frames late_blocks"),
        ("setup", Setup),
        ("timing", Timing),
        ("macros", c_int32 * MACROS),
        ("events", c_int32 * (EVENT_FIELDS * MAX_EVENTS)),
        *((name, c_float * (2 * MAX_FRAMES)) for name in ("input", "side", "output")),
        ("for_the_next_engine", HeldKeys),
    )
