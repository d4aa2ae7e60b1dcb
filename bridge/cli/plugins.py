"""List the VST3, LV2 and Audio Unit plug-ins, show one's parameters, or open its editor."""

from argparse import ArgumentParser, Namespace
from typing import TYPE_CHECKING
from warnings import catch_warnings

from bridge.cli.console import note, print_table, warn

if TYPE_CHECKING:
    from bridge.chain.hosted import HostedPlugin
    from bridge.plugins.info import PluginInfo

_FORMATS = {".lv2": "LV2", ".component": "Audio Unit"}
_LONGEST_LISTED_CHARACTERS = 200


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument(
        "name", nargs="?", metavar="NAME", help="a plug-in's name, path or URI; with --edit, its id"
    )
    parser.add_argument("--rescan", action="store_true", help="try every plug-in again")
    parser.add_argument(
        "--edit", metavar="PRESET", help="open the editor of a plug-in there, and save its state"
    )


def run(arguments: Namespace) -> None:
    from bridge.plugins.find import find_plugin
    from bridge.plugins.scan import scan
    from bridge.presets.edit import edit_plugin

    if arguments.edit:
        with catch_warnings(record=True) as mishaps:
            saved = edit_plugin(arguments.edit, arguments.name, _show_editor)
        warn([*(str(each.message) for each in mishaps), *saved.warnings])
        print(f"Wrote {saved.path}")
        return
    found = []
    if arguments.rescan or not arguments.name:
        found = scan(again=arguments.rescan, tell=lambda count: note(f"Trying {count} plug-ins, once."))
    if arguments.name:
        _show(find_plugin(arguments.name), None)
    else:
        _list(found)


def _show_editor(plugin: "HostedPlugin") -> None:
    if not plugin.info.is_lv2:
        note("Close the plug-in's window to save.")
    plugin.show_editor()


def _list(found: list["PluginInfo"]) -> None:
    from bridge.plugins.folders import standard_folders

    usable = [info for info in found if not info.problem]
    for info in usable:
        if not info.is_lv2:
            _show(info, _LONGEST_LISTED_CHARACTERS)
    if lv2s := sorted((info for info in usable if info.is_lv2), key=lambda info: info.name.casefold()):
        # They come in suites of a hundred, with thousands of parameters.
        print(*map(_headline, lv2s), sep="\n", end="\n\n")
    for info in found:
        if info.problem:
            print(f"{info.label}: {info.problem} ({info.path})")
    if not found:
        folders = ", ".join(map(str, standard_folders()))
        note(f"No plug-ins were found in {folders}. VST3_PATH and LV2_PATH name other folders.")
    elif lv2s:
        note(f"{len(usable)} of {len(found)} can be used. `vocalboard plugins NAME` shows one's parameters.")


def _show(info: "PluginInfo", most_characters: int | None) -> None:
    from bridge.chain.hosted import IGNORES_SIDE_CHAIN, hosted_class, what_is_lost

    print(_headline(info))
    if info.why_pedalboard:
        print(f"  It {what_is_lost(info, info.why_pedalboard)}.")
    if info.seems_to_ignore_side_chain:
        print(f"  It {IGNORES_SIDE_CHAIN}.")
    parameters = hosted_class(info, info.name).parameters()
    print_table(
        [(name, each.shown_default, each.allowed[:most_characters]) for name, each in parameters.items()],
        "  ",
    )
    print()


def _headline(info: "PluginInfo") -> str:
    kind = "instrument" if info.is_instrument else "effect"
    layouts = " or ".join(("mono", "stereo")[count - 1] for count in info.channels)
    facts = [f"{layouts} {kind} by {info.maker}", _FORMATS.get(info.path.suffix.lower(), "VST3")]
    if info.takes_notes and not info.is_instrument:
        facts.append("takes MIDI")
    if info.takes_side_chain:
        facts.append("takes a side chain")
    facts.append(f"{info.latency_frames} samples of latency")
    return f"{info.name}: {', '.join(facts)} ({info.part if info.is_lv2 else info.path})"
