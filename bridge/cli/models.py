"""List or install the neural models."""

import sys
from argparse import ArgumentParser, Namespace
from collections.abc import Callable
from pathlib import Path

from bridge.cli.console import note, print_table, progress_bar
from bridge.cli.paths import typed_path


def add_arguments(parser: ArgumentParser) -> None:
    actions = parser.add_subparsers(title="actions", metavar="ACTION", dest="action")
    summary = "download a model into your cache"
    install = actions.add_parser("install", help=summary, description=summary, allow_abbrev=False)
    install.add_argument("name", metavar="NAME", help="the model: spleeter or htdemucs")
    install.add_argument(
        "--from", dest="copy", type=typed_path, metavar="FILE", help="use this copy; download nothing"
    )
    install.add_argument(
        "--accept-licence",
        "--accept-license",
        action="store_true",
        help="agree to its terms without being asked",
    )


def run(arguments: Namespace) -> None:
    if arguments.action == "install":
        _install(arguments.name, arguments.copy, arguments.accept_licence)
    else:
        _list()


def _install(name: str, copy: Path | None, is_accepted: bool) -> None:
    from bridge.models.offers import installable
    from effects.core.errors import InputError

    name, offer = installable(name)
    if offer.is_restricted and not is_accepted and not _agrees(f"Licence of {name}: {offer.licence}."):
        raise InputError(f"{name} is not installed, as {offer.licence}. To agree, pass --accept-licence.")
    if copy is None:
        note(f"Downloading {offer.download} ({offer.size_mb} MB).")
    with progress_bar(name) as progress:
        path = offer.install(copy, progress or _in_lines())
    print(f"Installed {name} at {path}\n{offer.credit}\nLicence: {offer.licence}.")


def _agrees(terms: str) -> bool:
    print(
        f"{terms}\nDo you agree? [y/N] ",
        end="" if sys.stdin and sys.stdin.isatty() else "\n",
        file=sys.stderr,
        flush=True,
    )
    return bool(sys.stdin) and sys.stdin.readline().strip().lower() in ("y", "yes")


def _in_lines() -> Callable[[float], None]:
    """For a log, which cannot show a bar."""
    shown = {0}

    def progress(share: float) -> None:
        if (percent := 25 * int(4 * share)) not in shown:
            shown.add(percent)
            note(f"{percent}%")

    return progress


def _list() -> None:
    from bridge.models.offers import OFFERS
    from effects.separation.registry import MODELS

    for model in MODELS.values():
        offer, is_present = OFFERS[model.name], model.has_weights()
        print(f"{model.name}: {'installed' if is_present else 'not installed'}")
        size = (
            f"{model.path.stat().st_size / 1e6:.0f} MB" if is_present else f"{offer.size_mb} MB to download"
        )
        rows = [("use", offer.use), ("path", str(model.path)), ("size", size)]
        print_table([*rows, ("credit", offer.credit), ("licence", offer.licence)], indent="  ")
    for model in MODELS.values():
        if missing := model.what_is_missing():
            note(f"note: {missing}")
