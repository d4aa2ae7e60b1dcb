// Small helpers. Text always goes in as text, never as markup.

export const $ = (id) => document.getElementById(id);

export function make(tag, attributes = {}, ...children) {
  const element = document.createElement(tag);
  for (const [name, value] of Object.entries(attributes)) {
    if (name.startsWith("on")) element.addEventListener(name.slice(2), value);
    else if (value !== false && value != null) element.setAttribute(name, value);
  }
  element.append(...children);
  return element;
}

export const option = (value, text = value) => make("option", { value }, text);

export function setText(element, text) {
  if (element.textContent !== text) element.textContent = text;
}

export const clamp = (value, low, high) => Math.min(high, Math.max(low, value));

export const PITCH_CLASSES = ["C", "C♯", "D", "E♭", "E", "F", "F♯", "G", "A♭", "A", "B♭", "B"];
export const noteName = (note) => PITCH_CLASSES[((note % 12) + 12) % 12] + (Math.floor(note / 12) - 1);
export const isBlack = (note) => [1, 3, 6, 8, 10].includes(note % 12);
export const signed = (value) => (Math.round(value) > 0 ? "+" : "") + Math.round(value);

const FLOOR_DB = -60;
const FALL_DB = 1.5;

// Returns a function that shows a peak, and lets the bar fall slowly.
export function meter(element) {
  let level = FLOOR_DB;
  element.ariaValueMin = FLOOR_DB;
  element.ariaValueMax = 0;
  return (peak) => {
    level = clamp(Math.max(level - FALL_DB, 20 * Math.log10(peak)), FLOOR_DB, 0);
    if (element.ariaValueNow === String(Math.round(level))) return; // painting takes time from the audio
    element.style.setProperty("--level", `${100 * (1 - Math.round(level) / FLOOR_DB)}%`);
    element.setAttribute("aria-valuenow", Math.round(level));
  };
}
