// Small helpers. Text always goes in as text, never as markup.

export const OVERLAY_PARTS = ["preset", "mute", "level", "chord", "pitch"];

/** @type {(id: string) => any} */
export const $ = (id) => document.getElementById(id);

/** @returns {any} */
export function make(tag, attributes = {}, ...children) {
  const element = document.createElement(tag);
  for (const [name, value] of Object.entries(attributes)) {
    if (name.startsWith("on")) element.addEventListener(name.slice(2), value);
    else if (value !== false && value !== undefined && value !== null) element.setAttribute(name, value);
  }
  element.append(...children);
  return element;
}

export const option = (value, text = value) => make("option", { value }, text);

export function setText(element, text) {
  if (element.textContent !== text) element.textContent = text;
}

// Sets --fit, the share of its full size at which the text fits on one line.
export function setFittedText(element, text) {
  if (element.textContent === text) return;
  element.textContent = text;
  element.style.setProperty("--fit", 1);
  if (element.scrollWidth > element.clientWidth) {
    element.style.setProperty("--fit", (0.96 * element.clientWidth) / element.scrollWidth);
  }
}

export function setPressed(element, isPressed) {
  if (element.ariaPressed !== String(isPressed)) element.setAttribute("aria-pressed", isPressed);
}

// What the user is in the middle of changing is left alone.
export function setValue(field, value) {
  if (document.activeElement !== field || field.tagName === "SELECT") field.value = value;
}

// Returns a function that calls `draw` only when its arguments differ from the last.
export function onChange(draw) {
  let last;
  return (...facts) => {
    const now = JSON.stringify(facts);
    if (now === last) return;
    last = now;
    draw(...facts);
  };
}

const DRAG_PIXELS = 4;

// Follows a press, which is a `click` unless it moves and is then a `drop`. `end` comes last, also if it is called off.
export function drag(area, down, { click, move, drop, end }) {
  if (down.button) return;
  let hasMoved = false;
  area.setPointerCapture(down.pointerId);
  area.onpointermove = (event) => {
    hasMoved ||= Math.abs(event.clientX - down.clientX) > DRAG_PIXELS;
    if (hasMoved) move(event);
  };
  area.onpointerup = (event) => (hasMoved ? drop(event) : click());
  area.onlostpointercapture = () => {
    area.onpointermove = area.onpointerup = null;
    end();
  };
}

export const isTyping = (event) => event.target.matches("input:not([type=range], [type=checkbox], [type=file])");
export const isShown = (element) => element.offsetParent !== null;
export const clamp = (value, low, high) => Math.min(high, Math.max(low, value));
export const sentence = (text) => text.replace(/^[a-z](?![^ ]*[-._/])/, (first) => first.toUpperCase());
export const clock = (seconds) => `${Math.floor(seconds / 60)}:${String(Math.floor(seconds % 60)).padStart(2, "0")}`;

export const PITCH_CLASSES = ["C", "C♯", "D", "E♭", "E", "F", "F♯", "G", "A♭", "A", "B♭", "B"];
// The server writes C#4 and Bb3, as they are typed.
export const withAccidentals = (text) => text.replaceAll(/\b([A-G])([#b])(?=-?\d)/g, (_, letter, sign) => letter + (sign === "#" ? "♯" : "♭"));
export const noteName = (note) => PITCH_CLASSES[((note % 12) + 12) % 12] + (Math.floor(note / 12) - 1);
export const noteOf = (hz, a4Hz = 440) => 69 + 12 * Math.log2(hz / a4Hz);
export const isBlack = (note) => [1, 3, 6, 8, 10].includes(note % 12);
export const signed = (value) => (Math.round(value) > 0 ? "+" : "") + Math.round(value);
