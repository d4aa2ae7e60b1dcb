// The band's chords along the timeline, and the picker that corrects one.

import { $, PITCH_CLASSES, clamp, make, onChange, setPressed, setText } from "./dom.js";
import { engraved } from "./fields.js";
import { place } from "./viewport.js";

const NO_CHORD = "N.C.";
// Each one's name, and how it is written after the root.
const QUALITIES = [["major", ""], ["minor", "m"], ...["7", "maj7", "m7", "6", "sus2", "sus4", "add9", "dim", "aug"].map((each) => [each, each]), ["power", "5"]];
const HAIR_S = 0.02;

// Its root, in semitones above C, and what follows that. A bass note is left out.
function parsed(symbol) {
  const [, letter, sign, suffix] = symbol.match(/^([A-G])([#b]?)([^/]*)/) ?? [];
  const root = letter ? (PITCH_CLASSES.indexOf(letter) + ({ "#": 1, b: 11 }[sign] ?? 0)) % 12 : null;
  return { root, suffix: suffix ?? "" };
}

export function chordLane({ remix, grid, view }) {
  const picker = $("chord-picker");
  let picked = { startS: 0, beatS: 0, endS: 0, isWhole: true };
  let symbol = NO_CHORD;
  const fromS = () => (picked.isWhole ? picked.startS : picked.beatS);

  async function correct(to) {
    const answer = await remix.do("chord", { start_s: fromS(), end_s: picked.endS, symbol: to });
    $("chord-typed").ariaInvalid = String(!answer);
    return answer;
  }

  function build(changed) {
    const { root, suffix } = { ...parsed(symbol), ...changed };
    symbol = PITCH_CLASSES[root ?? 0].replace("♯", "#").replace("♭", "b") + suffix;
    correct(symbol);
  }

  function drawPicker() {
    symbol = remix.timeline.chords.find(([, endS]) => endS > fromS() + HAIR_S)?.[2] ?? NO_CHORD;
    const { root, suffix } = parsed(symbol);
    setText($("chord-picked"), engraved(symbol));
    setText($("chord-rest"), `From ${grid.position(picked.beatS)} on`);
    $("chord-rest").disabled = picked.beatS < picked.startS + HAIR_S;
    setPressed($("chord-whole"), picked.isWhole);
    setPressed($("chord-rest"), !picked.isWhole);
    for (const [step, button] of roots.entries()) setPressed(button, step === root);
    for (const [index, button] of qualities.entries()) setPressed(button, root !== null && QUALITIES[index][1] === suffix);
    place($("chord-part"), fromS(), picked.endS);
  }

  function pick(event, startS, endS) {
    const clickedS = event.detail ? view.secondsAt(event) : startS;
    picked = { startS, endS, beatS: Math.max(startS, grid.beatAt(clickedS).s), isWhole: true };
    Object.assign($("chord-typed"), { value: "", ariaInvalid: "false" });
    drawPicker();
    picker.showPopover();
    const { left, bottom } = event.target.getBoundingClientRect();
    picker.style.left = `${clamp((event.detail ? event.clientX : left) - 60, 4, Math.max(4, innerWidth - picker.offsetWidth - 4))}px`;
    picker.style.top = `${clamp(bottom + 6, 0, Math.max(0, innerHeight - picker.offsetHeight))}px`;
    roots[parsed(symbol).root ?? 0].focus();
  }

  const roots = PITCH_CLASSES.map((name, root) => make("button", { onclick: () => build({ root }) }, name));
  const qualities = QUALITIES.map(([name, suffix]) => make("button", { onclick: () => build({ suffix }) }, name));
  $("chord-roots").append(...roots);
  $("chord-qualities").append(...qualities);
  for (const id of ["chord-whole", "chord-rest"]) {
    $(id).onclick = () => {
      picked.isWhole = id === "chord-whole";
      drawPicker();
    };
  }
  $("chord-none").onclick = () => correct(NO_CHORD);
  $("chord-heard").onclick = () => correct("");
  $("chord-done").onclick = () => picker.hidePopover();
  $("chord-typed").onkeydown = async ({ key, target }) => {
    if (key === "Enter" && target.value.trim() && (await correct(target.value))) picker.hidePopover();
  };
  picker.onkeydown = (event) => event.key === "Escape" && event.stopPropagation(); // it closes, and is no Panic
  picker.ontoggle = ({ newState }) => ($("chord-part").hidden = newState !== "open");

  const draw = onChange((chords, _firstBarS) => {
    const buttons = chords.map(([startS, endS, text]) => {
      const label = `${engraved(text)} at ${grid.position(startS)}`;
      const button = make("button", { "aria-label": label, title: label, class: text === NO_CHORD && "none" }, engraved(text));
      button.onclick = (event) => pick(event, startS, endS);
      button.onfocus = () => button.matches(":focus-visible") && view.reveal(startS);
      button.style.setProperty("--hue", 30 * ((7 * (parsed(text).root ?? 0)) % 12)); // round the circle of fifths
      place(button, startS, endS);
      return button;
    });
    $("chord-lane").replaceChildren(...buttons);
  });
  remix.listeners.push((isAnother) => {
    if (isAnother) picker.hidePopover();
    if (!remix.timeline) return;
    draw(remix.timeline.chords, remix.timeline.first_bar_s);
    $("chord-lane").dataset.empty = remix.studio.is_finished ? "No chords were heard" : "Listening for chords…";
    if (picker.matches(":popover-open")) drawPicker();
  });
}
