"""An installed model ends in a seal, a digest of all before it, by which damage shows.

The seal is an ordinary entry of ONNX's metadata. So the file stays a model that any program can load, and
needs no second file that could be lost or go out of step with it. A file whose digest is known
beforehand gets no seal, and so need not be ONNX.
"""

import hashlib
from functools import lru_cache
from pathlib import Path
from typing import NamedTuple

_KEY = b"vocalboard.seal.v1"
_DIGEST_CHARACTERS = 64
# In protobuf's encoding: field 14 of a model, which holds a key in field 1 and a value in field 2.
_ENTRY_START = bytes((0x0A, len(_KEY))) + _KEY + bytes((0x12, _DIGEST_CHARACTERS))
_SEAL_START = bytes((0x72, len(_ENTRY_START) + _DIGEST_CHARACTERS)) + _ENTRY_START
_SEAL_BYTES = len(_SEAL_START) + _DIGEST_CHARACTERS
_PIECE_BYTES = 1 << 20


class Fingerprint(NamedTuple):
    digest: str
    """The SHA-256 of the file without its seal."""
    seal: bytes
    """Empty if it has none."""


def seal_for(model_name: str, digest: str) -> bytes:
    """The name counts, so that one model cannot pass for another."""
    return _SEAL_START + hashlib.sha256(f"{model_name} {digest}".encode()).hexdigest().encode()


def fingerprint_of(path: Path) -> Fingerprint:
    """A process reads the file again only if it has changed. Each new one reads it: a disk may fail, too."""
    facts = path.stat()
    return _fingerprint_of(path, facts.st_size, (facts.st_ino, facts.st_mtime_ns, facts.st_ctime_ns))


@lru_cache(maxsize=8)
def _fingerprint_of(path: Path, size_bytes: int, stamp: tuple[int, ...]) -> Fingerprint:
    with path.open("rb") as file:
        file.seek(max(0, size_bytes - _SEAL_BYTES))
        end = file.read()
        seal = end if end.startswith(_SEAL_START) else b""
        file.seek(0)
        digest, left_bytes = hashlib.sha256(), size_bytes - len(seal)
        while piece := file.read(min(_PIECE_BYTES, left_bytes)):
            digest.update(piece)
            left_bytes -= len(piece)
    return Fingerprint(digest.hexdigest(), seal)
