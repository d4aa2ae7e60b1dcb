// A knob. It takes a drag, the wheel, the arrow keys and a typed value.

import { clamp, make, setText } from "./dom.js";
import { tell } from "./notice.js";

const DRAG_PIXELS = 200;
const STEPS = 100;
// A finger turns it sideways, and only after this far, so that one that goes up or down scrolls.
const TOUCH_SLACK_PIXELS = 10;
// A knob that scrolls under the pointer does not catch the wheel.
const SCROLL_REST_MS = 500;
let scrolledAt = -Infinity;
addEventListener("scroll", () => (scrolledAt = performance.now()), true);

function reading(parameter, value) {
  if (typeof value === "string") return value;
  if (parameter.mutes && value <= parameter.low) return "mute";
  if (parameter.unit === "Hz" && value >= 1000) return `${+(value / 1000).toPrecision(3)} kHz`;
  const number = Math.abs(value) >= 100 ? Math.round(value) : +value.toFixed(Math.abs(value) < 10 ? 2 : 1);
  return `${number} ${{ semitones: "st", cents: "ct" }[parameter.unit] ?? parameter.unit}`.trim();
}

// Reads "-6", "1,5 kHz", "1,000", "40%" and "mute". NaN if it is none of those.
function typedValue(parameter, text) {
  if (parameter.mutes && /^\s*(mute|off|-inf)/i.test(text)) return parameter.low;
  const plain = parameter.high >= 1000 ? text.replace(/^(\s*[1-9]\d?),(\d{3}\s*(hz|ms)?\s*)$/i, "$1$2") : text;
  const [, number, unit] = plain.replace(",", ".").replace(/[−–]/, "-").match(/^\s*([-+]?[\d.]+)\s*([a-z%]*)\s*$/i) ?? [];
  const scales = { Hz: { k: 1000, khz: 1000 }, ms: { s: 1000 }, s: { ms: 0.001 }, "": { "%": 0.01 } };
  return Number(number) * (scales[parameter.unit]?.[unit?.toLowerCase()] ?? 1);
}

function scaleOf({ low, high, log, kind, default: usual }) {
  const whole = kind === "integer";
  // A long range from zero needs its fine end spread out.
  const power = !log && !whole && low === 0 && high >= 30 && usual < high / 10 ? 3 : 1;
  const limited = (value) => clamp(whole ? Math.round(value) : value, low, high);
  return {
    steps: whole ? high - low : STEPS,
    limited,
    toShare(value) {
      const share = log ? Math.log(value / low) / Math.log(high / low) : (value - low) / (high - low);
      return clamp(share, 0, 1) ** (1 / power);
    },
    toValue(share) {
      const inside = clamp(share, 0, 1);
      return limited(+(log ? low * (high / low) ** inside : low + (high - low) * inside ** power).toPrecision(4));
    },
  };
}

export function knob(parameter, change) {
  const { steps, limited, toShare, toValue } = scaleOf(parameter);
  const dial = make("div", { class: "knob" });
  const text = make("span", { class: "reading", "aria-hidden": "true", title: "Click to type a value" });
  const input = make("input", { type: "range", min: 0, max: steps });
  let value = parameter.default;

  // A note value, such as "1/8 dotted", leaves the dial where it was.
  function show(now) {
    if (typeof now !== "string") value = now;
    input.value = Math.round(toShare(value) * steps);
    input.setAttribute("aria-valuetext", reading(parameter, now));
    dial.style.setProperty("--turn", `${270 * toShare(value)}deg`);
    setText(text, reading(parameter, now));
  }

  function drag(down) {
    if (down.button) return;
    const before = value;
    const isFinger = down.pointerType === "touch";
    dial.setPointerCapture(down.pointerId);
    dial.onpointermove = (move) => {
      const [right, up] = [move.clientX - down.clientX, down.clientY - move.clientY];
      const pixels = isFinger ? right - clamp(right, -TOUCH_SLACK_PIXELS, TOUCH_SLACK_PIXELS) : right + up;
      const now = pixels ? toValue(toShare(before) + pixels / (DRAG_PIXELS * (move.shiftKey ? 5 : 1))) : before;
      // One that is fixed while playing would build a new chain at each change.
      if (now !== value) (parameter.live ? change : show)(now);
    };
    dial.onlostpointercapture = () => {
      dial.onpointermove = null;
      if (!parameter.live && value !== before) change(value);
    };
  }

  function wheel(event) {
    if (performance.now() - scrolledAt < SCROLL_REST_MS || !event.deltaY) return;
    event.preventDefault();
    const notches = clamp(-event.deltaY / (event.deltaMode ? 3 : 50), -2, 2);
    change(parameter.kind === "integer" ? limited(value + Math.sign(notches)) : toValue(toShare(value) + notches / STEPS));
  }

  function type() {
    const field = make("input", { type: "text", class: "reading", "aria-label": "Value", value: text.textContent });
    field.onblur = () => {
      field.onblur = null;
      const typed = typedValue(parameter, field.value);
      if (field.value !== field.defaultValue && field.value.trim()) {
        if (Number.isFinite(typed)) change(limited(typed));
        else if (parameter.takes_note_values && /\/|bar|beat/i.test(field.value)) change(field.value);
        else tell(`"${field.value}" is no value. Type a number, such as ${field.defaultValue}.`, true);
      }
      field.replaceWith(text);
    };
    field.onkeydown = (event) => {
      event.stopPropagation();
      if (event.key === "Escape") field.value = field.defaultValue;
      if (event.key === "Escape" || event.key === "Enter") input.focus();
    };
    text.replaceWith(field);
    field.focus();
    field.select();
  }

  dial.style.setProperty("--zero", `${parameter.low < 0 && parameter.high > 0 ? 270 * toShare(0) : 0}deg`);
  dial.onpointerdown = drag;
  dial.addEventListener("wheel", wheel, { passive: false });
  text.onclick = type;
  input.oninput = () => change(toValue(input.value / steps));
  input.onkeydown = (event) => {
    if (event.key === "Enter") type();
  };
  return { input, parts: [input, dial, text], show, busy: () => Boolean(dial.onpointermove) };
}
