// Choosing and saving a preset, and the way back through its edits.

import { $, isShown, isTyping, make, onChange, option, setText } from "./dom.js";

export function presets(send) {
  let ownPresets = [];
  const list = onChange((setList, all) => {
    const group = (label, names) => make("optgroup", { label }, ...names.map((name) => option(name)));
    const others = all.filter((name) => !setList.includes(name));
    $("preset").replaceChildren(group("Set list", [...new Set(setList)]), group("Other presets", others));
  });
  $("preset").onchange = () => {
    send({ type: "preset", name: $("preset").value });
    $("preset").blur(); // so that the letters play notes again
  };
  $("presets").onsubmit = (event) => {
    event.preventDefault();
    const name = $("preset-name").value.trim() || null;
    const overwrite = ownPresets.includes(name);
    if (!overwrite || confirm(`Replace your preset "${name}"?`)) send({ type: "save", name, overwrite });
    $("preset-name").value = "";
    $("preset-name").blur();
  };
  for (const type of ["undo", "redo", "revert"]) $(type).onclick = () => send({ type });
  addEventListener("keydown", (event) => {
    const isUndo = (event.ctrlKey || event.metaKey) && event.key.toLowerCase() === "z";
    if (!isUndo || isTyping(event) || !isShown($("play"))) return;
    event.preventDefault();
    send({ type: event.shiftKey ? "redo" : "undo" });
  });
  return {
    layout(now) {
      ownPresets = now.own_presets;
      list(now.set_list, now.presets);
      $("preset").value = now.preset;
      setText($("description"), now.description);
    },
    state(now) {
      $("unsaved").hidden = $("revert").disabled = !now.unsaved;
      $("undo").disabled = !now.can_undo;
      $("redo").disabled = !now.can_redo;
    },
  };
}
