// A control for each kind of parameter declaration.

import { clamp, make, option, setText } from "./dom.js";

const DRAG_PIXELS = 200;
const STEPS = 100;
// For this long after a change, the engine's older values do not pull the control back.
const HOLD_MS = 250;

export const labelOf = ({ name, unit }) => ((unit && name.replace(/_[a-z]+$/, "")) || name).replaceAll("_", " ");

function reading(parameter, value) {
  if (parameter.mutes && value <= parameter.low) return "mute";
  if (parameter.unit === "Hz" && value >= 1000) return `${+(value / 1000).toPrecision(3)} kHz`;
  const number = Math.abs(value) >= 100 ? Math.round(value) : +value.toFixed(Math.abs(value) < 10 ? 2 : 1);
  return `${number} ${{ semitones: "st", cents: "ct" }[parameter.unit] ?? parameter.unit}`.trim();
}

function knob(parameter, change) {
  const { low, high, log } = parameter;
  const whole = parameter.kind === "integer";
  // A long range from zero needs its fine end spread out.
  const power = !log && !whole && low === 0 && high >= 30 && parameter.default < high / 10 ? 3 : 1;
  const toShare = (value) => clamp(log ? Math.log(value / low) / Math.log(high / low) : (value - low) / (high - low), 0, 1) ** (1 / power);
  const toValue = (share) => {
    const value = log ? low * (high / low) ** share : low + (high - low) * share ** power;
    return clamp(whole ? Math.round(value) : +value.toPrecision(4), low, high);
  };
  const steps = whole ? high - low : STEPS;
  const dial = make("div", { class: "knob" });
  const text = make("span", { class: "reading", "aria-hidden": "true" });
  const input = make("input", { type: "range", min: 0, max: steps });
  let value = parameter.default;
  const show = (now) => {
    value = now;
    input.value = Math.round(toShare(now) * steps);
    input.setAttribute("aria-valuetext", reading(parameter, now));
    dial.style.setProperty("--turn", `${270 * toShare(now)}deg`);
    setText(text, reading(parameter, now));
  };
  dial.style.setProperty("--zero", `${low < 0 && high > 0 ? 270 * toShare(0) : 0}deg`);
  input.oninput = () => change(toValue(input.value / steps));
  dial.onpointerdown = (down) => {
    const start = toShare(value);
    dial.setPointerCapture(down.pointerId);
    dial.onpointermove = (move) => {
      const pixels = down.clientY - move.clientY + move.clientX - down.clientX;
      const now = toValue(clamp(start + pixels / (DRAG_PIXELS * (move.shiftKey ? 5 : 1)), 0, 1));
      if (parameter.live) change(now);
      else show(now); // each change would build a new chain
    };
    dial.onlostpointercapture = () => {
      dial.onpointermove = null;
      if (!parameter.live && toShare(value) !== start) change(value);
    };
  };
  return { input, parts: [input, dial, text], show, busy: () => Boolean(dial.onpointermove) };
}

function plain(input, read, show) {
  return (change) => {
    input.onchange = () => change(read());
    return { input, parts: [input], show, busy: () => input.type === "text" && document.activeElement === input };
  };
}

function widget(parameter, change) {
  if (parameter.kind === "number" || parameter.kind === "integer") return knob(parameter, change);
  if (parameter.kind === "switch") {
    const box = make("input", { type: "checkbox", role: "switch" });
    return plain(box, () => box.checked, (value) => (box.checked = value))(change);
  }
  const field = parameter.choices ? make("select", {}, ...parameter.choices.map((each) => option(each))) : make("input", { type: "text" });
  const asText = (value) => (typeof value === "string" ? value : JSON.stringify(value));
  return plain(field, () => field.value, (value) => (field.value = asText(value)))(change);
}

// Returns the element, and a function that shows the engine's value.
export function control(node, parameter, send) {
  let shown;
  let changedAt = -Infinity;
  function change(value) {
    changedAt = performance.now();
    shown = undefined;
    made.show(value);
    send({ type: "set", target: `${node.id}.${parameter.name}`, value: typeof value === "object" ? "" : value });
  }
  const made = widget(parameter, change);
  const reset = () => change(parameter.default);
  made.input.setAttribute("aria-label", `${node.id} ${labelOf(parameter)}`);
  made.input.addEventListener("keydown", (event) => event.key === "Delete" && made.input.type !== "text" && reset());
  const name = make("span", { class: "name" }, labelOf(parameter));
  const element = make("div", { class: "control", title: parameter.help, ondblclick: reset }, ...made.parts, name);
  made.show(parameter.default);
  function update(value) {
    if (value === shown || made.busy() || performance.now() - changedAt < HOLD_MS) return;
    made.show((shown = value));
  }
  return { element, update };
}
