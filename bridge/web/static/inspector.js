// The panel of the chosen strip: its name, its pedals, and the cards beside them.

import { $, setText } from "./dom.js";
import { chooser, typed } from "./fields.js";
import { found } from "./found.js";
import { hueOf, titleOf } from "./lane.js";
import { notes } from "./notes.js";
import { rack } from "./rack.js";
import { routing } from "./routing.js";

const LOUDNESSES = [["", "As mixed"], [-23, "−23 LUFS, broadcast"], [-16, "−16 LUFS, podcast"], [-14, "−14 LUFS, streaming"], [-11, "−11 LUFS, loud"], [-8, "−8 LUFS, club"]];

export function inspector(desk) {
  const { remix } = desk;
  const pedals = rack($("strip-rack"), $("strip-add"), ({ type: action, ...fields }) => {
    const strip = remix.shown;
    if (action === "remove") remix.doAsDrawn("pedal", { strip, action, ...fields });
    else remix.do("pedal", { strip, action, ...fields }, action === "set" ? `pedal ${strip} ${fields.target}` : "");
  });
  const cards = [notes(desk), found(remix), routing(remix)];
  const showName = typed($("strip-name"), (name) => remix.set(remix.shown, "name", name));
  const showLoudness = chooser($("loudness"), (lufs) => remix.set(remix.shown, "loudness_lufs", lufs ? Number(lufs) : null));

  // The second press of a double click would remove the next one too.
  $("strip-remove").onclick = ({ detail }) => detail < 2 && remix.doAsDrawn("remove_strip", { strip: remix.shown });
  $("strip-fold").onclick = () => {
    const isOpen = !$("inspector").classList.toggle("folded");
    $("strip-fold").ariaExpanded = String(isOpen);
    setText($("strip-fold"), isOpen ? "▾" : "▴");
  };

  // Again and again, as a knob ignores it for a moment after it has been turned.
  function showValues() {
    if (remix.pedals && !remix.isBusy) pedals.show({ values: remix.pedals.values, meters: {} });
  }

  remix.listeners.push(() => {
    const strip = remix.pedals && remix.timeline.strips[remix.shown];
    if (!strip) return;
    const isMaster = strip.kind === "master";
    $("inspector").style.setProperty("--hue", hueOf(remix.shown));
    $("inspector").dataset.kind = strip.kind;
    showName(titleOf(strip));
    $("strip-name").disabled = $("strip-remove").hidden = isMaster;
    setText($("strip-remove"), `Remove ${strip.kind}`);
    $("loudness-label").hidden = !isMaster;
    showLoudness(LOUDNESSES, remix.timeline.loudness_lufs ?? "");
    pedals.draw(remix.pedals.rack);
    showValues();
    for (const show of cards) show(strip);
  });
  return { showValues, offer: pedals.offer };
}
