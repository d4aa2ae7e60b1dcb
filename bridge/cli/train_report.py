"""The trainer's report in the terminal, with a flag beside each remedy."""

from argparse import Namespace

from bridge.cli.console import print_table
from effects.trainer.advice import Remedy
from effects.trainer.report import Report
from effects.trainer.targets import target_label

_FLAGS = {
    "transpose": "--transpose {:g}",
    "fold_octaves": "--fold-octaves",
    "named_notes": "--named-notes",
    "tolerance": "--tolerance {:g}",
    "bpm": "--bpm {:g}",
    "speed": "--speed {:g}",
    "practise": 'vocalboard train --live --target "{}"',
    "corrected": "--corrected FILE",
    "input": "--audio-track N, if the file has several",
    "delay": "--offset S",
}
_LIVE_FLAGS = _FLAGS | {
    "corrected": "--record-dry FILE, and then train on that with --corrected",
    "input": "--input NAME",
}


def advice_with_flags(report: Report, arguments: Namespace) -> list[str]:
    def worded(remedy: Remedy) -> str:
        flag = (_LIVE_FLAGS if arguments.live else _FLAGS)[remedy.control].format(remedy.value)
        if remedy.control == "delay" and remedy.value:
            flag = f"--offset {report.offset_s + float(remedy.value):.2f}"
        if remedy.control == "practise":
            flag = " ".join([flag, *_judging_flags(arguments)])
        return f"{remedy.words} ({flag})."

    return [tip.in_words(worded) for tip in report.tips]


def _judging_flags(arguments: Namespace) -> list[str]:
    """Those that a new command has to repeat. Notes to practise are already transposed."""
    numbers = {"--a4": arguments.a4_hz, "--tolerance": arguments.tolerance_cents}
    flags = [f"{flag} {value:g}" for flag, value in numbers.items() if value is not None]
    return [*flags, "--fold-octaves"] if arguments.fold_octaves else flags


def print_report(report: Report, advice: list[str]) -> None:
    rows = [("target", "from", "sung", "cents", "steady", "vibrato", "verdict")]
    for note in report.notes:
        figures = ("-", "-", "-")
        if note.cents is not None:
            figures = (f"{note.sung_hz:.1f} Hz", f"{round(note.cents):+}", f"±{note.steadiness_cents:.0f}")
        vibrato = f"{note.vibrato_hz:.1f} Hz ±{note.vibrato_cents:.0f}" if note.vibrato_hz else "-"
        verdict = f"{note.verdict} ({note.remark})" if note.remark else note.verdict
        rows.append((target_label(note.target_note), f"{note.start_s:.2f} s", *figures, vibrato, verdict))
    if report.notes:
        print_table(rows)
        print(f"\nScore: {report.score} of 100{report.extent}.")
    print(*advice, sep="\n")
