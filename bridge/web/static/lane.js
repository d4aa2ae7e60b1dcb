// One track of the studio: its fader, its preset and notes, and its waveform.

import { upload } from "./api.js";
import { make, onChange, option, setPressed, setText, setValue, signed } from "./dom.js";
import { acceptFiles } from "./files.js";
import { waveform } from "./waveform.js";

const HUES = [34, 350, 205, 165, 280, 95];
const MUTE_DB = -60;

// `save` stores a setting, and `moved` is called whenever the fader's sound changes.
export function lane({ name, number, automated, isMono, folder }, save, moved) {
  let saved;
  const fader = { gain_db: 0, pan: 0, mute: false, solo: false };
  const isFixed = (key) => automated.includes(key) || (isMono && key === "pan");
  const figure = make("span", { class: "figure" });
  const wave = waveform(name);
  const status = make("span", { class: "status" });

  // What is refused goes back to what the file has. Typed chords stay, to be corrected.
  async function edit(key, value) {
    const isRefused = (await save(key, value)) === undefined;
    if (key === "chords") chords.ariaInvalid = isRefused;
    if (!isRefused) return;
    preset.value = saved.preset;
    if (key in fader) set(key, saved[key], false);
  }

  function set(key, value, isFinal) {
    fader[key] = value;
    drawFader();
    if (isFinal) edit(key, value);
  }

  function slider(key, label, min, max, step) {
    const title = automated.includes(key) ? "It follows a curve in the remix file" : `${label}; double-click resets it`;
    const input = make("input", { type: "range", class: key, min, max, step, title, disabled: isFixed(key), "aria-label": `${label} of ${name}` });
    input.oninput = () => set(key, input.valueAsNumber, false);
    input.onchange = () => set(key, input.valueAsNumber, true);
    input.ondblclick = () => set(key, 0, true);
    return input;
  }

  const toggle = (key, label) =>
    make("button", { class: key, title: label, "aria-label": `${label} ${name}`, onclick: () => set(key, !fader[key], true) }, label[0]);
  const sliders = { gain_db: slider("gain_db", "Level", MUTE_DB, 12, 0.5), pan: slider("pan", "Pan", -1, 1, 0.05) };
  const toggles = { mute: toggle("mute", "Mute"), solo: toggle("solo", "Solo") };

  function drawFader() {
    for (const [key, input] of Object.entries(sliders)) input.value = fader[key];
    for (const [key, button] of Object.entries(toggles)) setPressed(button, Boolean(fader[key]));
    const tenths = Number.isInteger(fader.gain_db) ? signed(fader.gain_db) : fader.gain_db.toFixed(1).replace(/^\d/, "+$&");
    setText(figure, fader.gain_db > MUTE_DB ? `${tenths} dB` : "–∞ dB");
    moved();
  }

  const preset = make("select", { "aria-label": `Preset on ${name}`, onchange: () => edit("preset", preset.value) });
  const chords = make("input", { "aria-label": `Chords for ${name}`, placeholder: "Chords: C Am F G", onchange: () => edit("chords", chords.value.trim()) });
  const file = make("input", { type: "file", accept: ".mid,.midi,.kar,.rmi,.smf", "aria-label": `MIDI file for ${name}` });
  const midi = make("button", { class: "midi", title: "Take the MIDI file away", onclick: () => edit("midi", "") });
  const notes = make("div", { class: "row notes" }, chords, midi, make("label", { class: "button" }, "MIDI…", file));
  const strip = make(
    "div",
    { class: "strip" },
    make("div", { class: "row" }, make("h3", { title: name }, name), preset, toggles.mute, toggles.solo),
    make("div", { class: "row" }, sliders.gain_db, figure, make("span", { class: "side" }, "L"), sliders.pan, make("span", { class: "side" }, "R")),
    notes,
  );
  const element = make("div", { class: "lane", role: "group", "aria-label": name }, strip, make("div", { class: "wave" }, wave.canvas, status));
  element.style.setProperty("--hue", HUES[number % HUES.length]);
  acceptFiles(strip, file, Boolean, async ([first]) => {
    const path = await upload([first], folder);
    if (path) edit("midi", path);
  });

  const listPresets = onChange((names) => preset.replaceChildren(option("", "No preset"), ...names.map((each) => option(each))));
  const takeChords = onChange((text) => setValue(chords, text));
  const takeFader = onChange((values) => {
    Object.assign(fader, values);
    drawFader();
  });

  return {
    element,
    fader,
    // As the remix's mixer has it: panning turns one side down and never the other up.
    gains(isHeard) {
      const [level, pan] = ["gain_db", "pan"].map((key) => (isFixed(key) ? 0 : fader[key]));
      const gain = isHeard && level > MUTE_DB ? 10 ** (level / 20) : 0;
      element.classList.toggle("silent", !gain);
      return [Math.cos, Math.sin].map((side) => gain * Math.min(1, Math.SQRT2 * side(((pan + 1) * Math.PI) / 4)));
    },
    show(track, presets, totalFrames, isRendering) {
      const { gain_db, pan, mute, solo, sound } = track;
      saved = track;
      takeFader({ gain_db, pan, mute, solo });
      listPresets([...new Set([...presets, track.preset])].filter(Boolean));
      setValue(preset, track.preset);
      takeChords(track.chords);
      setText(midi, `${track.midi.split("/").at(-1)} ×`);
      midi.hidden = !track.midi;
      chords.hidden = !midi.hidden;
      notes.hidden = !(track.preset || track.chords || track.midi);
      wave.show(sound?.name);
      const isPart = sound && !track.is_stale && sound.frames < totalFrames;
      const isCurrent = sound && !track.is_stale && !isPart;
      const busy = isPart ? "A part is ready. Rendering the rest…" : "Rendering…";
      setText(status, isCurrent ? "" : isRendering ? busy : "Not rendered");
    },
  };
}
