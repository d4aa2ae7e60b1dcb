"""`train --live`: the trainer preset, with a lesson following it."""

from argparse import Namespace

from bridge.cli import live_options
from bridge.cli.live_loop import Performance
from bridge.live.actions import BeginLesson
from bridge.live.session.set_list import SetList
from bridge.live.session.stand_ins import StandIns
from effects.trainer.contour import Contour
from effects.trainer.hearing import range_for
from effects.trainer.report import Report
from effects.trainer.settings import Judging
from effects.trainer.targets import Melody

_GUIDE_DB = -20


def sing(arguments: Namespace, melody: Melody | None, judging: Judging) -> tuple[Contour, Report]:
    values = judging.changed_values() | ({} if arguments.no_guide else {"guide_db": _GUIDE_DB})
    values |= range_for(melody, judging)
    set_list = SetList(["trainer"], [f"intonationtrainer.{name}={value}" for name, value in values.items()])
    stand_ins = StandIns(live_options.input_file(arguments))
    performance = Performance(arguments, set_list, stand_ins, [stand_ins.audio] if stand_ins.audio else [])
    session = performance.session
    session.request(BeginLesson(melody, judging, arguments.offset))
    # With a panel there is another exercise to choose, so only quitting ends it.
    performance.run(
        lambda: arguments.web is None and bool(session.last_take),
        summary_to_stdout=False,
    )
    assert session.last_take is not None
    return session.last_take
