// The row of a track, a bus or the master: its name, preset, fader and meter, beside its part of the timeline.

import { clipArea } from "./clip-area.js";
import { make, setPressed, setText } from "./dom.js";
import { chooser, levelText } from "./fields.js";
import { acceptDrops } from "./files.js";
import { meter } from "./meters.js";

const HUES = [34, 350, 205, 165, 280, 95];
const MUTE_DB = -60;

export const hueOf = (number) => HUES[number % HUES.length];
export const titleOf = ({ kind, name }) => (kind === "master" ? "Master" : name);

export function lane(desk, number, kind) {
  const { remix } = desk;
  const area = clipArea(desk, number);
  const strip = () => remix.timeline.strips[number];
  const setting = (key) => remix.faders[number]?.[key] ?? strip()[key];

  function save(key, value) {
    remix.saveFader(number, key, value);
    drawFader();
  }

  function slider(key, min, max, step) {
    const input = make("input", { type: "range", class: key, min, max, step });
    input.oninput = () => {
      remix.moveFader(number, key, input.valueAsNumber);
      drawFader();
    };
    input.onchange = () => save(key, input.valueAsNumber);
    // One that is let go where it began gets no change event.
    input.onpointerup = () => remix.faders[number]?.[key] === strip()[key] && delete remix.faders[number][key];
    input.ondblclick = () => save(key, 0);
    return input;
  }

  const toggle = (key, title) => make("button", { class: key, title, onclick: () => save(key, !setting(key)) }, title[0]);
  const sliders = { gain_db: slider("gain_db", MUTE_DB, 12, 0.5), pan: slider("pan", -1, 1, 0.05) };
  const toggles = { mute: toggle("mute", "Mute"), solo: toggle("solo", "Solo") };
  const name = make("button", { class: "name", onclick: () => remix.show(number) });
  const preset = make("select");
  const showPreset = chooser(preset, (value) => {
    remix.set(number, "preset", value);
    remix.show(number);
  });
  const figure = make("span", { class: "figure" });
  const level = make("div", { class: "meter", role: "meter" });
  const hasFader = kind !== "master";
  const head = make(
    "div",
    { class: "strip" },
    make("div", { class: "row" }, name, preset, ...(hasFader ? Object.values(toggles) : [])),
    hasFader ? make("div", { class: "row" }, sliders.gain_db, figure, make("span", { class: "side" }, "L"), sliders.pan, make("span", { class: "side" }, "R")) : "",
    level,
  );
  const element = make("div", { class: `lane ${kind}`, role: "group" }, head, area.element);
  element.style.setProperty("--hue", hueOf(number));
  element.addEventListener("click", ({ target }) => remix.shown !== number && !target.closest("button, select, input") && remix.show(number));
  acceptDrops(element, (files) => desk.intake.take(files, { joins: true, strip: kind === "track" ? number : null }));

  function drawFader() {
    for (const [key, input] of Object.entries(sliders)) input.value = setting(key);
    for (const [key, button] of Object.entries(toggles)) setPressed(button, setting(key));
    setText(figure, levelText(setting("gain_db")));
    element.classList.toggle("silent", setting("mute"));
  }

  function label(title, { automated }) {
    const parts = new Map([[name, "Show"], [preset, "Preset on"], [level, "Meter of"], [toggles.mute, "Mute"], [toggles.solo, "Solo"], [sliders.gain_db, "Level of"], [sliders.pan, "Pan of"]]);
    for (const [part, words] of parts) part.ariaLabel = `${words} ${title}`;
    for (const [key, input] of Object.entries(sliders)) {
      input.disabled = automated.includes(key) || (key === "pan" && remix.timeline.is_mono);
      input.title = automated.includes(key) ? "It follows a curve in the remix file" : "A double click resets it";
    }
    element.ariaLabel = name.title = title;
    setText(name, title);
  }

  return {
    element,
    area,
    showPeak: meter(level),
    show(presets) {
      const now = strip();
      label(titleOf(now), now);
      setPressed(name, remix.shown === number);
      showPreset([["", now.effects.length && !now.preset ? "Own effects" : "No preset"], ...presets.map((each) => [each, each])], now.preset);
      drawFader();
      area.show(now, kind === "track" && !now.is_ready ? "Not ready yet" : "");
      area.element.dataset.effects = kind === "track" ? "" : now.effects.join(" › ");
    },
  };
}
