// The studio's keys.

import { $, isShown, isTyping } from "./dom.js";

export function shortcuts(clips) {
  const press = (id) => () => $(id).click();
  const withCtrl = { z: press("studio-undo"), Z: press("studio-redo"), y: press("studio-redo"), d: press("duplicate"), a: () => clips.chooseAll() };
  const anywhere = {
    s: press("split-clips"),
    l: press("loop"),
    "+": press("zoom-in"),
    "=": press("zoom-in"),
    "-": press("zoom-out"),
    "[": () => clips.trimToPlayhead("start"),
    "]": () => clips.trimToPlayhead("end"),
    i: () => clips.fadeToPlayhead("start"),
    o: () => clips.fadeToPlayhead("end"),
  };
  // Sliders and knobs have their own uses for these.
  const besideControls = { Home: press("rewind"), Delete: press("delete"), Backspace: press("delete") };
  const onClips = { ArrowLeft: () => clips.nudge(-1), ArrowRight: () => clips.nudge(1) };

  function actionFor({ key, target, ctrlKey, metaKey, shiftKey }) {
    const plain = key.length === 1 ? key.toLowerCase() : key;
    if (ctrlKey || metaKey) return withCtrl[shiftKey ? key.toUpperCase() : plain];
    if (target.closest("select, #chord-picker")) return undefined;
    if (target.closest("input, #inspector")) return anywhere[plain];
    return anywhere[plain] ?? besideControls[key] ?? (target.closest(".clip") ? onClips[key] : undefined);
  }

  // It is caught on its way down, before the button or list that has the focus can act on it.
  function space(event) {
    if (event.code !== "Space" || !isShown($("desk")) || (isTyping(event) && event.target.type !== "number")) return;
    event.preventDefault();
    event.stopPropagation();
    if (event.type === "keydown" && !event.repeat) $("transport").click();
  }

  for (const type of ["keydown", "keyup"]) addEventListener(type, space, true);
  addEventListener("keydown", (event) => {
    const action = isShown($("desk")) && !isTyping(event) && actionFor(event);
    if (!action) return;
    event.preventDefault();
    action();
  });
}
