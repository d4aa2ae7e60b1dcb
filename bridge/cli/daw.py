"""Install Vocalboard as a VST3 for your DAW."""

import sys
from argparse import ArgumentParser, Namespace
from pathlib import Path

from bridge.cli.console import note, print_table
from bridge.cli.paths import typed_path

_ACTIONS = {
    "install": "build the plug-in, check it, and put it in your VST3 folder",
    "uninstall": "remove the plug-in; presets and projects stay",
    "status": "say whether the plug-in is installed, and try it",
}


def add_arguments(parser: ArgumentParser) -> None:
    actions = parser.add_subparsers(title="actions", metavar="ACTION", dest="action", required=True)
    for name, summary in _ACTIONS.items():
        action = actions.add_parser(name, help=summary, description=summary, allow_abbrev=False)
        action.add_argument("--dir", type=typed_path, help="the VST3 folder; by default your own")


def run(arguments: Namespace) -> int:
    from bridge.plugins.folders import user_vst3_folder
    from bridge.vst3.install import install, uninstall

    folder = arguments.dir or user_vst3_folder()
    if arguments.action == "install":
        print(f"Installed {install(folder, note)}\nHave your DAW scan its plug-ins, and look for Vocalboard.")
        if sys.platform == "win32" and not arguments.dir:
            note(f"note: if it is not found, add {folder} to the DAW's VST3 folders.")
    elif arguments.action == "uninstall":
        print(f"Removed {removed}" if (removed := uninstall(folder)) else f"It is not installed in {folder}.")
    else:
        return _status(folder)
    return 0


def _status(folder: Path) -> int:
    from bridge.log import log_path
    from bridge.vst3.bundle import NAME
    from bridge.vst3.install import examine

    if not (bundle := folder / NAME).exists():
        print(f"The plug-in is not installed in {folder}. Run `vocalboard daw install`.")
        return 0
    facts, problem = examine(bundle)
    print(f"The plug-in is installed, but {problem}" if problem else "The plug-in is installed, and plays.")
    print_table([("bundle", str(bundle)), *facts.items(), ("log", str(log_path()))], indent="  ")
    return int(bool(problem))
