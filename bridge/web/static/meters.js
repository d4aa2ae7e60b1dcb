// Level meters, and those of an effect: its gain reduction and its gate's lamp.

import { clamp, make, setText, signed } from "./dom.js";

export const FLOOR_DB = -60;
const FALL_DB = 1.5;
const HOLD_MS = 1200;
const FULL_REDUCTION_DB = 24;

export const decibels = (peak) => clamp(20 * Math.log10(peak), FLOOR_DB, 0);

// Returns a function that shows a peak, and returns the highest of late. The bar falls slowly.
export function meter(bar, figure) {
  let level = FLOOR_DB;
  let held = { level, since: 0 };
  bar.ariaValueMin = FLOOR_DB;
  bar.ariaValueMax = 0;
  return (peak) => {
    level = Math.max(level - FALL_DB, decibels(peak));
    if (level > held.level || performance.now() - held.since > HOLD_MS) held = { level, since: performance.now() };
    if (figure) setText(figure, held.level > FLOOR_DB ? `${Math.round(held.level)} dB` : "–∞ dB");
    // Painting takes time from the audio.
    if (bar.ariaValueNow !== String(Math.round(level))) {
      bar.style.setProperty("--level", `${100 * (1 - Math.round(level) / FLOOR_DB)}%`);
      bar.setAttribute("aria-valuenow", Math.round(level));
    }
    return held.level;
  };
}

// Each part shows once the effect reports it.
export function effectMeters(id) {
  const lamp = make("span", { class: "lamp", role: "img", hidden: "" }, "gate");
  const figure = make("span");
  const bar = make("div", { class: "reduction", role: "meter", "aria-label": `Gain reduction of ${id}`, hidden: "" });
  function show({ gain_reduction_db: reduction = undefined, gate_open: isOpen = undefined } = {}) {
    if (isOpen !== undefined && lamp.dataset.open !== String(isOpen)) {
      lamp.hidden = false;
      lamp.dataset.open = isOpen;
      lamp.ariaLabel = `The gate of ${id} is ${isOpen ? "open" : "shut"}`;
    }
    if (reduction !== undefined && bar.ariaValueNow !== String(Math.round(reduction))) {
      bar.hidden = false;
      bar.ariaValueNow = Math.round(reduction);
      bar.style.setProperty("--level", `${(100 * Math.min(FULL_REDUCTION_DB, Math.abs(reduction))) / FULL_REDUCTION_DB}%`);
      setText(figure, `${signed(-reduction)} dB`);
    }
  }
  return { element: make("div", { class: "effect-meters" }, lamp, bar, figure), show };
}
