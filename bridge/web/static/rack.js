// A chain as pedals, in Play and in the studio.

import { control } from "./controls.js";
import { make, onChange, option } from "./dom.js";
import { effectMeters } from "./meters.js";

const HUES = [34, 165, 205, 280, 350, 95];
const walk = (nodes) => nodes.flatMap((node) => [node, ...Object.values(node.lists).flatMap(walk)]);
// So that a value that is saved does not rebuild the pedal under the hand.
const withoutSaved = (node) => ({
  ...node,
  saved: null,
  lists: Object.fromEntries(Object.entries(node.lists).map(([name, nodes]) => [name, nodes.map(withoutSaved)])),
});

// `adder` is the list from which an effect is added.
export function rack(container, adder, send) {
  let updates = [];
  let saved = {};
  const unfolded = new Set();

  function learnable(element, node, parameter) {
    if (parameter.name in node.controllers) element.dataset.cc = node.controllers[parameter.name];
    if (parameter.name in node.macros) element.dataset.macro = node.macros[parameter.name];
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
    updates.push(({ values }) => {
      const bypassed = Boolean(values[node.id]?.bypass);
      power.setAttribute("aria-pressed", bypassed);
      pedalElement.classList.toggle("bypassed", bypassed);
    });
    const title = node.id.startsWith(node.effect.toLowerCase()) ? node.effect : node.id;
    return make(
      "div",
      { class: "top" },
      learnable(power, node, node.parameters.find(({ name }) => name === "bypass")),
      make("h2", {}, title.replace(/([a-z])([A-Z])|([A-Z]{2})([A-Z][a-z])/g, "$1$3 $2$4")),
      button("‹", "Move earlier", { type: "move", id: node.id, steps: -1 }, place === 0),
      button("›", "Move later", { type: "move", id: node.id, steps: 1 }, place === count - 1),
      button("×", "Remove", { type: "remove", id: node.id }, false),
    );
  }

  function controls(node, names) {
    const made = names.map((name) => {
      const parameter = node.parameters.find((each) => each.name === name);
      const { element, update } = control(node, parameter, send, () => saved[node.id]?.[name]);
      const [mode, modes] = node.faceplate.only_when[name] ?? [];
      updates.push(({ values }) => {
        const own = values[node.id];
        if (own?.[name] === undefined) return;
        update(own[name]);
        element.hidden = Boolean(mode) && !modes.includes(own[mode]);
      });
      return learnable(element, node, parameter);
    });
    return make("div", { class: "controls" }, ...made);
  }

  function folded(node, title, names) {
    const key = `${node.id}.${title}`;
    const summary = make("summary", { "aria-label": `${title} of ${node.id}` }, title);
    const element = make("details", { open: unfolded.has(key) }, summary, controls(node, names));
    element.ontoggle = () => unfolded[element.open ? "add" : "delete"](key);
    return element;
  }

  function pedal(node, place, siblings) {
    const { main, groups } = node.faceplate;
    const branches = Object.entries(node.lists).map(([name, nodes]) =>
      make("div", { class: "branch" }, make("h3", {}, name), make("div", {}, ...nodes.map(pedal))));
    const element = make("article", { class: branches.length ? "pedal nested" : "pedal", "aria-label": node.id });
    element.style.setProperty("--hue", HUES[[...node.effect].reduce((sum, each) => sum + each.charCodeAt(0), 0) % HUES.length]);
    element.style.setProperty("--columns", main.length);
    const meters = effectMeters(node.id);
    updates.push((now) => meters.show(now.meters[node.id]));
    const folds = Object.entries(groups).filter(([, names]) => names.length).map(([title, names]) => folded(node, title, names));
    element.append(top(node, element, place, siblings.length), controls(node, main), make("div", { class: "folds" }, ...folds, meters.element), ...branches);
    return element;
  }

  adder.onchange = () => {
    const [type, name] = JSON.parse(adder.value);
    send(type === "add" ? { type, effect: name } : { type, name });
    adder.selectedIndex = 0;
  };

  const offer = onChange((effects, plugins) => {
    const group = (label, type, names) => make("optgroup", { label }, ...names.map((name) => option(JSON.stringify([type, name]), name)));
    adder.replaceChildren(option("", "Add effect…"), group("Effects", "add", effects), group("Plug-ins", "plugin", plugins));
  });
  const build = onChange((nodes) => {
    const focused = document.activeElement?.ariaLabel;
    updates = [];
    container.replaceChildren(...nodes.map(pedal));
    [...container.querySelectorAll("[aria-label]")].find((each) => focused && each.ariaLabel === focused)?.focus();
  });

  return {
    offer,
    draw(nodes) {
      saved = Object.fromEntries(walk(nodes).map((node) => [node.id, node.saved]));
      build(nodes.map(withoutSaved));
    },
    show(now) {
      for (const update of updates) update(now);
    },
  };
}
