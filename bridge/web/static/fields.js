// The studio's fields, which show what is saved.

import { make, onChange, option, setValue } from "./dom.js";

const TONICS = { major: "C Db D Eb E F F# G Ab A Bb B", minor: "C C# D Eb E F F# G G# A Bb B" };

// The app writes F#m and Bb major, as they are typed.
export const engraved = (text) => text.replaceAll("#", "♯").replaceAll(/(?<=[A-G\d])b/g, "♭");
export const tenths = (number) => String(+number.toFixed(1));
export const labelled = (text, ...controls) => make("label", {}, make("span", {}, text), ...controls);
export const levelText = (db) => (db > -60 ? `${db > 0 ? "+" : ""}${tenths(db)} dB` : "–∞ dB");

export const KEYS = Object.entries(TONICS).flatMap(([mode, tonics]) => tonics.split(" ").map((tonic) => [`${tonic} ${mode}`, `${engraved(tonic)} ${mode}`]));

// Returns a function that shows choices, each a value and its label, and the saved one, even if it is none of them.
export function chooser(select, save) {
  const list = onChange((choices) => select.replaceChildren(...choices.map(([value, label]) => option(value, label))));
  select.onchange = () => save(select.value);
  return (choices, value) => {
    const isListed = choices.some(([each]) => String(each) === String(value));
    list(isListed ? choices : [...choices, [value, value]]);
    if (select.value !== String(value)) setValue(select, value);
  };
}

// Returns a function that shows the saved value, unless something is being typed or dragged.
export function typed(input, save) {
  let isChanging = false;
  input.addEventListener("input", () => (isChanging = true));
  input.addEventListener("blur", () => (isChanging = false));
  input.onchange = () => {
    isChanging = false;
    save(input.value.trim());
  };
  return (value) => {
    if (!isChanging && input.value !== String(value)) input.value = value;
  };
}
