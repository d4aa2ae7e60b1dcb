"""Runs in a child process: loads a plug-in, plays it, and prints what it finds as lines of JSON."""

import faulthandler
import json
import os
import sys
from pathlib import Path


def main() -> None:
    path, part, timeout_s = sys.argv[1:]
    answer = os.fdopen(os.dup(1), "w", encoding="ascii")
    os.dup2(os.open(os.devnull, os.O_WRONLY), 1)  # plug-ins print

    def say(what: object) -> None:
        print(f"\n{json.dumps(what)}", file=answer, flush=True)

    # Each takes a while to import, and a scan starts hundreds of probes.
    if path.lower().endswith(".lv2"):
        from bridge.plugins.probe_lv2 import findings
    else:
        from bridge.plugins.probe_vst3 import findings

    faulthandler.dump_traceback_later(2 * float(timeout_s) + 5, exit=True)  # if the parent is gone by then
    say("started")  # the plug-in's time counts from here
    try:
        for found in findings(Path(path), part):
            say({"found": found})
    except Exception as error:
        say({"found": {"error": " ".join(str(error).split())}})
    say("finished")
    os._exit(0)  # some plug-ins crash or hang as they are unloaded
