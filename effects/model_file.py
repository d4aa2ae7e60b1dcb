"""Where a neural model's weights are, and whether they are there and sound."""

import os
from dataclasses import dataclass
from pathlib import Path

from effects.cache import cache_folder
from effects.core.errors import InputError
from effects.seal import Fingerprint, fingerprint_of, seal_for


@dataclass(frozen=True, kw_only=True)
class ModelFile:
    name: str
    file: str | Path
    """A name in the cache, or the full path of a file of the user's."""
    unsealed_digest: str = ""
    """The SHA-256 of the one file that is known to be sound without a seal."""

    @property
    def path(self) -> Path:
        return cache_folder() / self.file

    @property
    def install_command(self) -> str:
        return f"vocalboard models install {self.name}"

    def has_weights(self) -> bool:
        return os.path.isfile(self.path)  # noqa: PTH113 (Path.is_file raises on a folder it may not enter)

    def what_is_missing(self, subject: str = "") -> str:
        """With the remedy. Empty if it is installed. It is quick, as it does not look for damage."""
        if self.has_weights():
            return ""
        return f"{subject or self.name} needs a model that is not installed. Run `{self.install_command}`."

    def is_intact(self, fingerprint: Fingerprint) -> bool:
        """Whether a file is this model, just as it was once installed."""
        if fingerprint.seal:
            return fingerprint.seal == seal_for(self.name, fingerprint.digest)
        return fingerprint.digest == self.unsealed_digest

    def what_is_damaged(self) -> str:
        """With the remedy. Empty if the weights are sound, or are not there."""
        if self.has_weights():
            try:
                self.digest()
            except InputError as error:
                return str(error)
        return ""

    def digest(self) -> str:
        """It stands for the weights. Raises `InputError` if they are damaged."""
        try:
            fingerprint = fingerprint_of(self.path)
        except OSError as error:
            raise InputError(
                f"the model {self.path} cannot be read ({error.strerror}). {self._remedy}"
            ) from error
        if not self._is_users_own and not self.is_intact(fingerprint):
            raise InputError(f"the model {self.path} is damaged. {self._remedy}")
        return fingerprint.digest

    @property
    def _is_users_own(self) -> bool:
        return isinstance(self.file, Path)

    @property
    def _remedy(self) -> str:
        return "Get it again." if self._is_users_own else f"Run `{self.install_command}` again."
