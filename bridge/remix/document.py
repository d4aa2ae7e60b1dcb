"""A remix's text, with its comments. Each edit gives a new document, which has been checked."""

from pathlib import Path

from bridge.files.toml import parse_toml, read_text
from bridge.presets.editing import Change, changed_data, edited_text
from bridge.remix.load import remix_of
from effects.core.errors import InputError


class RemixDocument:
    """It stands for the file at `path`. Raises `InputError` unless it is a sound remix."""

    def __init__(self, text: str, path: Path) -> None:
        self.text, self.path = text, path
        self.data = parse_toml(text, path, "a remix")
        self.remix = remix_of(self.data, path)

    @classmethod
    def read(cls, path: Path) -> "RemixDocument":
        return cls(read_text(path, "a remix"), path)

    def edited(self, change: Change) -> "RemixDocument":
        if (wanted := changed_data(self.data, change)) == self.data:
            return self
        text, tree = edited_text(self.text, change, wanted)
        if tree is None and "#" in self.text:
            raise InputError(
                f"{self.path.name} is laid out so that this edit would lose its comments. "
                "Make it in a text editor, or give each track a [[track]] table of its own."
            )
        return RemixDocument(text, self.path)
