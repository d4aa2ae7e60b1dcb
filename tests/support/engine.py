"""An engine with no device: the test is its host."""

from bridge.live.black_box import BlackBox
from bridge.live.engine.engine import Engine
from bridge.live.engine.live_chain import LiveChain
from bridge.live.messages import Play
from effects import StreamSpec
from tests.support.signals import RATE

SPEC = StreamSpec(RATE, 1, 512, live=True)


def engine_for(plan):
    first = LiveChain(Play(0, 0, "test", plan), BlackBox())
    first.start(SPEC)
    return Engine(first, SPEC, 2, BlackBox())


def play(engine, plan, visit=0):
    """Build the chain, so that the next block begins the fade to it."""
    engine.handle(Play(1, visit, "test", plan))
    engine.work(0)
