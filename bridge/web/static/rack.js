// The chain as pedals.

import { control } from "./controls.js";
import { $, make, option } from "./dom.js";

const HUES = [34, 165, 205, 280, 350, 95];
const isKnob = ({ kind }) => kind === "number" || kind === "integer";

export function rack(send) {
  let described = "";
  let updates = [];
  const learning = () => document.body.classList.contains("learning");

  function learnable(element, node, parameter) {
    if (node.controllers[parameter.name] != null) element.dataset.cc = node.controllers[parameter.name];
    if (parameter.live && ["number", "integer", "switch", "choice"].includes(parameter.kind)) {
      element.classList.add("learnable");
      element.dataset.target = `${node.id}.${parameter.name}`;
    }
    return element;
  }

  function top(node, pedalElement, place, count) {
    const button = (text, label, message, disabled) =>
      make("button", { "aria-label": `${label} ${node.id}`, title: label, disabled, onclick: () => send(message) }, text);
    const power = make("button", { class: "power", "aria-label": `Bypass ${node.id}`, title: "Bypass" });
    power.onclick = () => send({ type: "set", target: `${node.id}.bypass`, value: power.ariaPressed !== "true" });
    updates.push((values) => {
      const bypassed = Boolean(values[node.id]?.bypass);
      power.setAttribute("aria-pressed", bypassed);
      pedalElement.classList.toggle("bypassed", bypassed);
    });
    const title = node.id.startsWith(node.effect.toLowerCase()) ? node.effect : node.id;
    return make(
      "div",
      { class: "top" },
      learnable(power, node, node.parameters.find(({ name }) => name === "bypass")),
      make("h2", {}, title.replace(/([a-z])([A-Z])/g, "$1 $2")),
      button("‹", "Move earlier", { type: "move", id: node.id, steps: -1 }, place === 0),
      button("›", "Move later", { type: "move", id: node.id, steps: 1 }, place === count - 1),
      button("×", "Remove", { type: "remove", id: node.id }, false),
    );
  }

  function pedal(node, place, siblings) {
    const parameters = node.parameters.filter(({ name }) => name !== "bypass");
    const group = (members) =>
      make("div", { class: "controls" }, ...members.map((parameter) => {
        const { element, update } = control(node, parameter, send);
        updates.push((values) => values[node.id]?.[parameter.name] !== undefined && update(values[node.id][parameter.name]));
        return learnable(element, node, parameter);
      }));
    const branches = Object.entries(node.lists).map(([name, nodes]) =>
      make("div", { class: "branch" }, make("h3", {}, name), make("div", {}, ...nodes.map(pedal))));
    const element = make("article", { class: branches.length ? "pedal nested" : "pedal", "aria-label": node.id });
    element.style.setProperty("--hue", HUES[[...node.effect].reduce((sum, each) => sum + each.charCodeAt(0), 0) % HUES.length]);
    element.style.setProperty("--columns", Math.min(9, Math.max(3, Math.ceil(parameters.length / 3))));
    const others = parameters.filter((each) => !isKnob(each));
    element.append(top(node, element, place, siblings.length), group(others), group(parameters.filter(isKnob)), ...branches);
    return element;
  }

  // While learning, a press or Enter picks a control and does not move it.
  function pick(event) {
    const target = learning() && event.target.closest(".learnable")?.dataset.target;
    if (!target || (event.type === "keydown" && event.key !== "Enter")) return;
    event.preventDefault();
    event.stopPropagation();
    if (event.type === "pointerdown") return;
    send({ type: "learn", target });
    setLearning(false);
  }

  function setLearning(on) {
    document.body.classList.toggle("learning", on);
    $("learn").setAttribute("aria-pressed", on);
  }

  for (const type of ["pointerdown", "click", "keydown"]) $("rack").addEventListener(type, pick, true);
  $("learn").onclick = () => {
    send({ type: "learn", target: null });
    setLearning(!learning());
  };
  $("add").onchange = () => {
    const [type, name] = JSON.parse($("add").value);
    send(type === "add" ? { type, effect: name } : { type, name });
    $("add").selectedIndex = 0;
  };

  return {
    layout({ rack: nodes, effects, plugins }) {
      const now = JSON.stringify([nodes, plugins]);
      if (now === described) return;
      described = now;
      const group = (label, type, names) => make("optgroup", { label }, ...names.map((name) => option(JSON.stringify([type, name]), name)));
      $("add").replaceChildren(option("", "Add effect…"), group("Effects", "add", effects), group("Plug-ins", "plugin", plugins));
      const focused = document.activeElement.ariaLabel;
      updates = [];
      $("rack").replaceChildren(...nodes.map(pedal));
      [...$("rack").querySelectorAll("[aria-label]")].find((each) => focused && each.ariaLabel === focused)?.focus();
    },
    state({ values, learning: waiting }) {
      for (const update of updates) update(values);
      for (const each of $("rack").querySelectorAll(".learnable")) each.classList.toggle("waiting", each.dataset.target === waiting);
    },
  };
}
