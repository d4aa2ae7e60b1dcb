// A control for each kind of parameter declaration.

import { isTyping, make, noteName, option } from "./dom.js";
import { knob } from "./knob.js";

// For this long after a change, the engine's older values do not pull the control back.
const HOLD_MS = 250;
const LIST_NAMES = { note: noteName, channel: (number) => String(number || "all"), controller: (number) => `CC ${number}` };

const labelOf = ({ name, unit }) => ((unit && name.replace(/_[a-z]+$/, "")) || name).replaceAll("_", " ").replace("midi", "MIDI");

function plain(input, property, change, toShown = (value) => value, fromShown = (value) => value) {
  input.onchange = () => change(fromShown(input[property]));
  const show = (value) => (input[property] = toShown(value));
  return { input, parts: [input], show, busy: () => input.type === "text" && document.activeElement === input };
}

function widget(parameter, list, change) {
  const { kind, low, high, choices } = parameter;
  if (list) {
    const options = Array.from({ length: high - low + 1 }, (_, step) => option(low + step, LIST_NAMES[list](low + step)));
    return plain(make("select", {}, ...options), "value", change, String, Number);
  }
  if (kind === "number" || kind === "integer") return knob(parameter, change);
  if (kind === "switch") return plain(make("input", { type: "checkbox", role: "switch" }), "checked", change);
  const field = choices ? make("select", {}, ...choices.map((each) => option(each))) : make("input", { type: "text", placeholder: "none" });
  return plain(field, "value", change, (value) => (typeof value === "string" ? value : JSON.stringify(value)));
}

// Returns the element, and a function that shows the engine's value. `savedValue` gives the preset's.
export function control(node, parameter, send, savedValue) {
  let shown;
  let changedAt = -Infinity;
  function change(value) {
    changedAt = performance.now();
    shown = undefined;
    made.show(value);
    send({ type: "set", target: `${node.id}.${parameter.name}`, value: typeof value === "object" ? "" : value });
  }
  const made = widget(parameter, node.faceplate.lists[parameter.name], change);
  function reset(event) {
    if (!isTyping(event)) change(savedValue() ?? parameter.default);
  }
  made.input.setAttribute("aria-label", `${node.id} ${labelOf(parameter)}`);
  made.input.addEventListener("keydown", (event) => ["Delete", "Backspace"].includes(event.key) && reset(event));
  const name = make("span", { class: "name" }, labelOf(parameter));
  const element = make("div", { class: "control", title: parameter.help, ondblclick: reset }, ...made.parts, name);
  made.show(parameter.default);
  function update(value) {
    if (value === shown || made.busy() || performance.now() - changedAt < HOLD_MS) return;
    shown = value;
    made.show(value);
  }
  return { element, update };
}
