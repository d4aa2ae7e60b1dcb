"""Edits of a preset keep its comments and its meaning, in any layout."""

import re
from pathlib import Path

import pytest
import soundfile
from hypothesis import given
from hypothesis import strategies as st

from bridge import load_preset
from bridge.presets.document import Document
from bridge.presets.locate import factory_folder
from bridge.presets.merge import merged
from bridge.presets.plan import Recipe
from effects import InputError

TABLES = """# My preset
Version = 1

# about gain
[[Chain]]
Effect = "Gain"  # beside gain
GAIN_DB = -1

[[control]]
cc = 3
target = "Gain3.gain_db"
max = 6

# about hprmix
[[Chain]]
effect = "HPRMix"
harmonic = [{ effect = "Delay" }, { effect = "Gain", gain_db = -2 }]

  # about gain3
  [[Chain.residual]]
  effect = "Gain"
  gain_db = -3

# about upmixer
[[Chain]]
effect = "Upmixer"
[Chain.weights]
surround = [0, 1, 1]"""
INLINE = """# My preset
version = 1
chain = [
  {effect = "Gain", gain_db = -1},
  {effect = "Mix", branches = [{effect = "Gain", gain_db = -2}, {effect = "Reverb"}]},
]
control = [{cc = 3, target = "gain2.gain_db"}]
"""
FACTORY = [path.read_text("utf-8") for path in factory_folder().glob("*.toml")]
EDITS = st.tuples(
    st.sampled_from(["set", "add", "remove", "move", "learn", "unlearn"]),
    st.integers(0, 99),
    st.integers(-2, 2),
)


def facts(document):
    nodes = (node for node in document.plan.walk() if node.has_entry)
    return {
        node.id: (node.effect_name, {**node.values}, {each.parameter: each.cc for each in node.controls})
        for node in nodes
    }


@given(st.sampled_from([TABLES, INLINE, TABLES, "version = 1", *FACTORY]), st.lists(EDITS, max_size=8))
def test_an_edit_changes_what_it_says_and_nothing_else(text, edits):
    document = Document(text, Path())
    for kind, pick, number in edits:
        wanted, nodes = facts(document), [each for each in document.plan.walk() if each.has_entry]
        node = nodes[pick % len(nodes)] if nodes else None
        if kind == "add" or not node:
            document = document.with_effect(Recipe(name := ("Gain", "IntonationTrainer")[pick % 2]))
            (new_id,) = facts(document).keys() - wanted
            wanted[new_id] = (name, {}, {})
        elif kind == "set":
            document = document.with_values({(node.id, "wet"): pick / 100})
            wanted[node.id][1]["wet"] = pick / 100
        elif kind == "remove":
            document = document.without(node)
            wanted = {
                key: each for key, each in wanted.items() if key not in [gone.id for gone in node.walk()]
            }
        elif kind == "move":
            document = document.moved(node, number)
        elif kind == "learn":
            document = document.with_control((node.id, "wet"), 3 + number)
            for _, _, controls in wanted.values():
                for name in [name for name, cc in controls.items() if cc == 3 + number]:
                    del controls[name]
            wanted[node.id][2]["wet"] = 3 + number
        else:
            document = document.without_controls((node.id, "wet"))
            wanted[node.id][2].pop("wet", None)
        assert facts(document) == facts(Document(document.text, Path())) == wanted
        assert ("# My preset" in document.text) == ("# My preset" in text) and "\n\n\n" not in document.text
        for table in re.split(r"(?=# about )", document.text)[1:]:  # each is still over its entry
            name, effect = re.match(
                r'# about ([a-z]+)\d?\n\s*\[\[.*\]\]\n\s*effect = "(\w+)"', table, re.I
            ).groups()
            assert name == effect.lower()


def test_an_added_pedal_reads_as_if_it_had_been_typed():
    before = Document.read(factory_folder() / "robot-choir.toml")
    after = before.with_effect(Recipe("Delay")).with_values(
        {("delay", "mix"): 0.2, ("vocoder", "spread"): 1.0}
    )
    typed = before.text.replace("spread = 0.8", "spread = 1.0")
    assert after.text == typed.replace("[[control]]", '[[chain]]\neffect = "Delay"\nmix = 0.2\n\n[[control]]')


def test_a_part_of_a_split_cannot_be_taken_out():
    document = Document(TABLES, Path())
    with pytest.raises(InputError, match="one part of a split"):
        document.without(document.plan.node("chain"))


def test_a_copy_in_another_folder_still_finds_its_impulse_response(tmp_path):
    soundfile.write(tmp_path / "hall.wav", [1.0, 0.5], 48000)
    document = Document(
        'version = 1\nchain = [{effect = "Convolution", impulse_response_filename = "hall.wav"}]', tmp_path
    )
    (copy := tmp_path / "elsewhere" / "copy.toml").parent.mkdir()
    copy.write_text(document.in_folder(copy.parent).text, "utf-8")
    assert Path(load_preset(copy)[0].impulse_response_filename) == (tmp_path / "hall.wav").resolve()


def test_two_sets_of_edits_are_merged_and_the_files_win_a_clash():
    base = "[[chain]]\na = 1\nb = 1\n"
    ours = "[[chain]]\na = 2\nb = 1\n\n[[chain]]\nc = 1\n"
    assert merged(base, ours, "[[chain]]\na = 1\nb = 3\nd = 3\n") == (
        ours.replace("b = 1", "b = 3\nd = 3"),
        False,
    )
    assert merged(base, ours, base.replace("a = 1", "a = 3")) == (ours.replace("a = 2", "a = 3"), True)


def test_a_key_for_an_effect_that_the_other_side_removed_lands_on_no_other():
    gain, reverb = '[[chain]]\neffect = "Gain"\ngain_db = 0\n', '\n[[chain]]\neffect = "Reverb"\n'
    bypassed, quieter = f"{gain}{reverb}bypass = true\n", gain.replace("0", "-6")
    assert merged(gain + reverb, bypassed, quieter) == (quieter, True)
    assert merged(gain + reverb, gain, bypassed) == (bypassed, True)
