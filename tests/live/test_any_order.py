"""Whatever is done in whatever order, the document, the chain that plays and the saved file agree."""

from pathlib import Path

import numpy as np
import pytest
import soundfile
from hypothesis import Phase, settings
from hypothesis import strategies as st
from hypothesis.stateful import (
    RuleBasedStateMachine,
    invariant,
    rule,
    run_state_machine_as_test,
)

from bridge.live import actions
from bridge.presets.document import Document
from bridge.presets.load import build_chain, read_plan
from tests.support.signals import RATE

STEADY = np.full(RATE // 10, 0.1, "f4")
PRESET = '# mine\nversion = 1\n\n[[chain]]\neffect = "Gain"\ngain_db = {}\n\n[[chain]]\neffect = "Clipping"\n'
# With a steady input, these tell by one level what they are set to and in which order they stand.
KNOBS = {
    "Gain": "gain_db",
    "Clipping": "threshold_db",
    "BrickwallLimiter": "lookahead_ms",
    "Invert": "bypass",
}
VALUES = {
    "gain_db": (-9.0, 3.0, 0.5),
    "threshold_db": (-24.0, -21.0, -3.0),
    "lookahead_ms": (1.0, 2.0, 3.0),
    "bypass": (True, False, True),
}
picks = st.integers(0, 11)


class Performer(RuleBasedStateMachine):
    """Each run goes on from the last. `wait` is False for a step that the next follows at once.

    No rule has a precondition: Hypothesis fails if the same draws meet other rules in a later run.
    """

    kills = 0

    def __init__(self, live, stage):
        super().__init__()
        self.live, self.stage, self.is_due = live, stage, True

    def do(self, action, wait):
        self.live.do(action, settle=False)
        self.is_due = wait

    def node(self, pick):
        nodes = self.live.document.plan.nodes
        return nodes[pick % len(nodes)]

    @rule(effect=st.sampled_from(sorted(KNOBS)), wait=st.booleans())
    def add(self, effect, wait):
        if len(self.live.document.plan.nodes) < 5:
            self.do(actions.AddEffect(effect), wait)
            assert self.live.document.plan.nodes[-1].effect_name == effect

    @rule(pick=picks, which=picks, wait=st.booleans())
    def turn(self, pick, which, wait):
        node = self.node(pick)
        value = VALUES[name := KNOBS[node.effect_name]][which % 3]
        self.do(actions.SetParameter(f"{node.id}.{name}", value), wait)
        assert self.node(pick).value(name) == value

    @rule(pick=picks, steps=st.integers(-1, 1), wait=st.booleans())
    def rearrange(self, pick, steps, wait):
        if len(self.live.document.plan.nodes) > 1:
            node_id = self.node(pick).id
            self.do(actions.MoveNode(node_id, steps) if steps else actions.RemoveNode(node_id), wait)

    @rule(name=st.sampled_from(["undo", "undo", "redo", "revert", "record"]), wait=st.booleans())
    def press(self, name, wait):
        self.do(actions.BY_NAME[name], wait)

    @rule(wait=st.booleans())
    def undo_and_redo(self, wait):
        if self.live.view.can_undo:
            text = self.live.document.text
            self.do(actions.Undo(), False)
            self.do(actions.Redo(), wait)
            assert self.live.document.text == text

    @rule(name=st.sampled_from([None, "copy"]), wait=st.booleans())
    def save(self, name, wait):
        self.do(actions.Save(name, overwrite=bool(name)), wait)
        assert read_plan(name or f"{self.live.view.preset}.toml") == self.live.document.plan
        assert name or not self.live.view.is_unsaved

    @rule(place=st.integers(0, 1), wait=st.booleans())
    def change_program(self, place, wait):
        texts = [each.document.text for each in self.live.set_list.places]
        self.do(actions.ChoosePreset(place), wait)
        assert [
            each.document.text for each in self.live.set_list.places
        ] == texts and self.live.view.place == place

    @rule(wait=st.booleans())
    def kill_the_engine(self, wait):
        if Performer.kills < 4 and self.live.view.is_playing:
            Performer.kills += 1
            self.live.kill_engine()
            self.is_due = wait

    @invariant()
    def all_agree(self):
        if not self.is_due:
            return
        view, text = self.live.settle(), self.live.document.text
        written = Document(text, Path())
        assert text.startswith("# mine\n") and not view.question
        assert view.is_unsaved == (written.data != Document.read(Path(f"{view.preset}.toml")).data)
        assert list(view.sound.values.keys() ^ written.plan.by_id.keys()) == []
        for node in written.plan.walk():
            name = KNOBS[node.effect_name]
            assert view.sound.values[node.id][name] == pytest.approx(node.value(name))
        wanted = build_chain(written.plan)(STEADY, RATE)[RATE // 20]
        assert self.stage.hear(STEADY)[0, -1] == pytest.approx(wanted, rel=1e-3)


def test_edits_saves_undo_programs_takes_and_kills(perform, stage):
    for name, gain_db in (("a", -2), ("b", 2)):
        Path(f"{name}.toml").write_text(PRESET.format(gain_db))
    live, Performer.kills = perform("a.toml", "b.toml"), 0
    opening = Performer(live, stage)  # so that there is a take and a kill, whatever is drawn
    opening.press("record", wait=True)
    opening.all_agree()
    opening.kill_the_engine(wait=True)
    once = settings(max_examples=6, stateful_step_count=22, phases=[Phase.generate])
    run_state_machine_as_test(lambda: Performer(live, stage), settings=once)
    live.settle()
    live.close()
    assert live.written and all(soundfile.info(each).frames for each in live.written)
