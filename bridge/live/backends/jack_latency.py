"""Tells the JACK graph how long the chain takes. JACK-Client does not wrap these calls."""

import ctypes
from collections.abc import Sequence
from typing import Any

_CAPTURE, _PLAYBACK = 0, 1
_Range = ctypes.c_uint32 * 2
_Callback = ctypes.CFUNCTYPE(None, ctypes.c_int, ctypes.c_void_p)


class LatencyReporter:
    """Create it before the client is activated."""

    def __init__(self, jack: Any, client: Any) -> None:
        self._library = ctypes.CDLL(jack._libname)
        self._ffi = jack._ffi
        self._client = self._pointer(client)
        self._chain_frames = -1
        self.inputs: Sequence[Any] = ()
        self.outputs: Sequence[Any] = ()
        self._callback = _Callback(self._pass_on)
        self._library.jack_set_latency_callback(self._client, self._callback, None)

    def report(self, chain_frames: int) -> None:
        if chain_frames != self._chain_frames:
            self._chain_frames = chain_frames
            self._library.jack_recompute_total_latencies(self._client)

    def outside_frames(self) -> int:
        """The longest way from a capture port to us, and on from us to a playback port."""
        return self._widest(self.inputs, _CAPTURE)[1] + self._widest(self.outputs, _PLAYBACK)[1]

    def _pass_on(self, mode: int, _: object) -> None:
        """Runs on JACK's notification thread."""
        sources, targets = (self.inputs, self.outputs) if mode == _CAPTURE else (self.outputs, self.inputs)
        later = _Range(*(frames + max(0, self._chain_frames) for frames in self._widest(sources, mode)))
        for port in targets:
            if self._range(port, mode) != tuple(later):  # PipeWire answers each setting with another call
                self._library.jack_port_set_latency_range(self._pointer(port), mode, later)

    def _widest(self, ports: Sequence[Any], mode: int) -> tuple[int, int]:
        ranges = [self._range(port, mode) for port in ports if port.is_audio and port.number_of_connections]
        return min((each[0] for each in ranges), default=0), max((each[1] for each in ranges), default=0)

    def _range(self, port: Any, mode: int) -> tuple[int, ...]:
        found = _Range()
        self._library.jack_port_get_latency_range(self._pointer(port), mode, found)
        return tuple(found)

    def _pointer(self, owner: Any) -> ctypes.c_void_p:
        return ctypes.c_void_p(int(self._ffi.cast("uintptr_t", owner._ptr)))
