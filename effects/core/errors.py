"""The error for a user's mistake, and help with wording it."""

import difflib
import sys
from collections.abc import Iterable, Iterator
from contextlib import contextmanager

_LONGEST_MESSAGE, _LONGEST_NAME = 4000, 200


class InputError(ValueError):
    """Something the user gave cannot be used. The message names the cause and the remedy."""

    def __str__(self) -> str:
        """It may quote a value of megabytes. The cause comes before that, and the remedy after."""
        text, kept = super().__str__(), _LONGEST_MESSAGE // 8
        return text if len(text) <= _LONGEST_MESSAGE else f"{text[:kept]} [...] {text[-kept:]}"


@contextmanager
def at(place: str) -> Iterator[None]:
    """Put `place` before the message of any mistake found in the block."""
    try:
        yield
    except InputError as error:
        raise InputError(f"{place}: {error}") from None


def suggest(wrong: object, valid: Iterable[str]) -> str:
    """Return a sentence that offers the nearest valid name, or all of them when none is near."""
    by_lower_case = {name.lower(): name for name in valid}
    typed = str(wrong)[:_LONGEST_NAME].lower()
    near = difflib.get_close_matches(typed, by_lower_case, n=1, cutoff=0.6)
    near = near or [name for name in by_lower_case if typed and name.startswith(typed)]
    if near:
        return f"Did you mean {by_lower_case[near[0]]!r}?"
    if not by_lower_case:
        return "There are none to choose from."
    return f"Choose from: {', '.join(by_lower_case.values())}."


def match_name(typed: object, valid: Iterable[str], what: str) -> str:
    """Return the valid name that `typed` spells in any letter case, or raise with the nearest one."""
    names = list(valid)
    if typed in names:
        return str(typed)
    spelt = typed.strip().lower() if isinstance(typed, str) else None
    for name in names:
        if name.lower() == spelt:
            return name
    raise InputError(f"unknown {what} {typed!r}. {suggest(typed, names)}")


def hint_for_pedalboard() -> str:
    """For the end of a `__repr__`, which is all that a `Pedalboard` lets us add to its refusal."""
    caller = sys._getframe(1).f_back
    if caller and caller.f_code.co_qualname == "Pedalboard.__init__":
        return " <- wrap it in bridge.as_plugin(), or use bridge.Chain in place of Pedalboard"
    return ""


def how_to_add(extra: str) -> str:
    """A remedy, without its full stop."""
    return f'Install Vocalboard again with [{extra}] after its name (in a clone: `pip install ".[{extra}]"`)'
