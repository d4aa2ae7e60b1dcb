// The piano and the chord pads, for mouse, touch and the computer's keyboard.

import { $, PITCH_CLASSES, clamp, isBlack, isShown, isTyping, make, noteName, setFittedText, setText } from "./dom.js";

const LOWEST = 36;
const HIGHEST = 84;
const LOWEST_ROOT = 48;
// By their place on the keyboard, whatever its language.
const NOTE_KEYS = [..."AWSEDFTGYHUJKOLP"].map((letter) => `Key${letter}`).concat("Semicolon");
const PAD_KEYS = [..."1234567890"].map((digit) => `Digit${digit}`).concat("Minus", "Equal");

export function keys(send) {
  const pressed = new Map(); // from each finger or key to the button that it holds
  let quality = { name: "major", semitones: [0, 4, 7] };
  let known = [];
  let octaveNote = 48;
  let rootVocoder; // one that builds the chord itself, from a single key

  function play() {
    const notes = [...pressed.values()].flatMap(({ dataset }) => {
      if (dataset.note) return [+dataset.note];
      return (rootVocoder ? [0] : quality.semitones).map((step) => +dataset.root + step);
    });
    const down = new Set(pressed.values());
    for (const button of [...piano, ...roots]) button.classList.toggle("down", down.has(button));
    send({ type: "notes", notes: [...new Set(notes)].slice(0, 32) });
  }

  function hold(source, button) {
    if (pressed.get(source) === button) return;
    if (button) pressed.set(source, button);
    else pressed.delete(source);
    play();
  }

  function releaseAll() {
    pressed.clear();
    play();
  }

  function panic() {
    releaseAll();
    send({ type: "panic" });
  }

  const allNotes = Array.from({ length: HIGHEST - LOWEST + 1 }, (_, step) => LOWEST + step);
  const whiteShare = 100 / allNotes.filter((note) => !isBlack(note)).length;
  const piano = allNotes.map((note) => {
    const attributes = { class: isBlack(note) && "black", "data-note": note, "aria-label": noteName(note), tabindex: note === 60 ? 0 : -1 };
    const key = make("button", attributes, note % 12 ? "" : noteName(note));
    if (isBlack(note)) {
      key.style.left = `${whiteShare * (allNotes.filter((each) => each < note && !isBlack(each)).length - 0.32)}%`;
      key.style.width = `${whiteShare * 0.64}%`;
    }
    return key;
  });
  const roots = PITCH_CLASSES.map((name, step) => make("button", { "data-root": LOWEST_ROOT + step, "aria-label": `Chord on ${name}` }, name));
  $("piano").append(...piano);
  $("roots").append(...roots);

  const playable = (element) => element?.closest("[data-note], [data-root]") ?? undefined;
  for (const area of [$("piano"), $("roots")]) {
    area.onpointerdown = (event) => hold(event.pointerId, playable(event.target));
    area.oncontextmenu = (event) => event.preventDefault();
  }
  addEventListener("pointermove", ({ pointerId, clientX, clientY }) => {
    const under = pressed.has(pointerId) && playable(document.elementFromPoint(clientX, clientY));
    if (under) hold(pointerId, under);
  });
  addEventListener("pointerup", (event) => hold(event.pointerId));
  addEventListener("pointercancel", (event) => hold(event.pointerId));
  addEventListener("keyup", (event) => hold(event.code));
  $("panic").onclick = panic;
  addEventListener("blur", releaseAll);
  addEventListener("keydown", (event) => {
    if (event.key === "Escape") panic();
    if (!isShown($("keys")) || isTyping(event) || event.ctrlKey || event.metaKey || event.altKey) return;
    const { code } = event;
    const focused = playable(event.target);
    if (focused && (code === "ArrowLeft" || code === "ArrowRight")) {
      (code === "ArrowLeft" ? focused.previousElementSibling : focused.nextElementSibling)?.focus();
    } else if (code === "KeyZ" || code === "KeyX") {
      octaveNote = clamp(octaveNote + (code === "KeyZ" ? -12 : 12), LOWEST, HIGHEST - 12);
    } else {
      const byLetter = NOTE_KEYS.includes(code) ? piano[octaveNote - LOWEST + NOTE_KEYS.indexOf(code)] : roots[PAD_KEYS.indexOf(code)];
      const button = code === "Space" || code === "Enter" ? focused : byLetter;
      if (!button) return;
      if (!event.repeat) hold(code, button);
    }
    event.preventDefault();
  });

  function mark(chosen) {
    quality = chosen;
    for (const button of $("qualities").children) button.setAttribute("aria-pressed", button.textContent === chosen.name);
  }

  function choose(chosen) {
    mark(chosen);
    if (rootVocoder) send({ type: "set", target: `${rootVocoder}.quality`, value: chosen.name });
    play();
  }

  // Whoever plays it. The bass note is tried first, as some chords have two names.
  function showSounding(notes) {
    const classes = new Set(notes.map((note) => note % 12));
    const fits = (root, { semitones }) => {
      const own = new Set(semitones.map((step) => (root + step) % 12));
      return own.size === classes.size && [...own].every((each) => classes.has(each));
    };
    const root = notes.toSorted((one, other) => one - other).find((note) => known.some((each) => fits(note, each)));
    for (const [step, pad] of roots.entries()) pad.classList.toggle("sounding", step === root % 12);
    for (const [place, each] of known.entries()) $("qualities").children[place].classList.toggle("sounding", fits(root, each));
    for (const key of piano) key.classList.toggle("sounding", notes.includes(+key.dataset.note));
  }

  return {
    layout({ qualities, takes_notes: takesNotes }) {
      $("keys").hidden = !takesNotes;
      if (known.length) return;
      known = qualities;
      const button = (each) => make("button", { "aria-pressed": String(each.name === quality.name), onpointerdown: () => choose(each), onclick: () => choose(each) }, each.name);
      $("qualities").append(...qualities.map(button));
    },
    state({ chord, notes, values, chord_player: id }) {
      rootVocoder = (values[id]?.keys ?? "notes") === "notes" ? undefined : id;
      const sounding = rootVocoder && known.find(({ name }) => name === values[id].quality);
      if (sounding && sounding.name !== quality.name) mark(sounding);
      setFittedText($("chord"), chord);
      setText($("held"), notes.map(noteName).join(" "));
      showSounding(notes);
    },
  };
}
