"""The shell's shared memory and bells, from the handles that a process inherited. It is quick to import."""

import ctypes
import mmap
import os
import subprocess
import sys
from collections.abc import Sequence
from typing import Any

from bridge.vst3.exchange import Exchange

if sys.platform == "win32":
    _FILE_MAP_WRITE, _FOR_EVER = 2, 0xFFFFFFFF

    class Channel:
        def __init__(self, handles: Sequence[str]) -> None:
            self.handles = handles
            memory, self._bell, self._answer = (ctypes.c_void_p(int(each)) for each in handles)
            self._system = system = ctypes.WinDLL("kernel32", use_last_error=True)
            system.MapViewOfFile.restype = ctypes.c_void_p
            if not (address := system.MapViewOfFile(memory, _FILE_MAP_WRITE, 0, 0, ctypes.c_size_t(0))):
                raise ctypes.WinError(ctypes.get_last_error())
            self.exchange = Exchange.from_address(address)

        def wait(self) -> bool:
            """For the shell to ring. False if it never will again."""
            return not self._system.WaitForSingleObject(self._bell, ctypes.c_uint32(_FOR_EVER))

        def ring(self) -> None:
            self._system.SetEvent(self._answer)

        def handed_on(self) -> dict[str, Any]:
            """The options of `subprocess.Popen` by which a child inherits it, and nothing else."""
            only = {"handle_list": [*map(int, self.handles)]}
            return {"startupinfo": subprocess.STARTUPINFO(lpAttributeList=only)}

else:

    class Channel:
        def __init__(self, handles: Sequence[str]) -> None:
            self.handles = handles
            self._memory, self._bell, _ = map(int, handles)
            for each in (self._memory, self._bell):
                os.set_inheritable(each, False)
            self.exchange = Exchange.from_buffer(mmap.mmap(self._memory, ctypes.sizeof(Exchange)))

        def wait(self) -> bool:
            """For the shell to ring. False if it never will again."""
            try:
                return bool(os.read(self._bell, 64))
            except ConnectionError:
                return False

        def ring(self) -> None:
            try:  # noqa: SIM105, as `suppress` is slow
                os.write(self._bell, b"\0")
            except ConnectionError:
                pass

        def handed_on(self) -> dict[str, Any]:
            """The options of `subprocess.Popen` by which a child inherits it, and nothing else."""
            return {"pass_fds": (self._memory, self._bell)}
