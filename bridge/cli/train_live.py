"""`train --live`: the trainer preset, with a lesson following it."""

from argparse import Namespace

from bridge.cli import live_options
from bridge.cli.live_loop import Performance
from bridge.live.feeder import StandIns
from bridge.live.lesson import Lesson
from bridge.live.set_list import SetList
from effects.trainer.contour import Contour
from effects.trainer.report import Report
from effects.trainer.settings import Judging
from effects.trainer.targets import Melody

_GUIDE_DB = -20


def sing(arguments: Namespace, melody: Melody | None, judging: Judging) -> tuple[Contour, Report]:
    values = judging.changed_values() | ({} if arguments.no_guide else {"guide_db": _GUIDE_DB})
    set_list = SetList(["trainer"], [f"intonationtrainer.{name}={value}" for name, value in values.items()])
    stand_ins = StandIns(live_options.input_file(arguments))
    performance = Performance(arguments, set_list, stand_ins, [stand_ins.audio] if stand_ins.audio else [])
    session = performance.session
    session.lesson = lesson = Lesson(melody, judging, lambda events: session.engine.tell("play", events))
    performance.run(until=lambda: lesson.finished, summary_to_stdout=False)
    return lesson.finish(session.round_trip_s if arguments.offset is None else arguments.offset)
