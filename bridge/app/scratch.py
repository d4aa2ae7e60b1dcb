"""A run's own folder in the cache, for previews and backings."""

import shutil
import tempfile
import time
from contextlib import suppress
from pathlib import Path

from bridge.files.atomic import remove_abandoned
from bridge.files.errors import explained
from bridge.remix.cache import Cache
from effects.cache import cache_folder

_PREFIX = "run-"
_TOUCH_INTERVAL_S = 60.0


class Scratch:
    """Not the system's, which may be in memory. What a run that was killed has left goes after a day."""

    def __init__(self) -> None:
        parent = cache_folder() / "app"
        with explained("write", parent):
            parent.mkdir(parents=True, exist_ok=True)
            self.path = Path(tempfile.mkdtemp(prefix=_PREFIX, dir=parent))
        self._touched_s = time.time()
        remove_abandoned(parent, _PREFIX)

    def keep(self) -> None:
        """Call it often."""
        if time.time() - self._touched_s > _TOUCH_INTERVAL_S:
            self._touched_s = time.time()
            with suppress(OSError):
                self.path.touch()

    def close(self) -> None:
        Cache(self.path).trim()
        shutil.rmtree(self.path, ignore_errors=True)
