// The cents needle. Its side, an arrow and a word tell sharp from flat, besides the colour.

import { clamp, make, noteName, noteOf, setText, signed, withAccidentals } from "./dom.js";

const MARKS = { "in tune": "●", sharp: "▲", flat: "▼", missed: "○" };
const NAMED_WITHIN_CENTS = 5;

// A recording's note may lie between two keys. It is named after the nearer, and this says the rest.
export function offKeyText(note) {
  const cents = Math.round(100 * (note - Math.round(note)));
  return Math.abs(cents) < NAMED_WITHIN_CENTS ? "" : `target ${signed(cents)} cents`;
}

// Of a reading or of a note in a report. `hz` gives only the octave, as the tuning may not be 440.
export function verdictText({ verdict, octave_slip: slip, target_note: target }, cents, hz) {
  if (verdict !== "wrong note") return `${MARKS[verdict]} ${verdict}${cents === null ? "" : ` ${signed(cents)}`}`;
  const near = Math.round(target + cents / 100);
  const sung = noteName(near + 12 * Math.round((noteOf(hz) - near) / 12));
  return slip ? `✕ ${sung}: octave too ${slip > 0 ? "high" : "low"}` : `✕ wrong note: ${sung}`;
}

// Returns a function that shows a reading.
export function needle(element) {
  const note = make("div", { class: "note" });
  const offKey = make("div", { class: "off-key" });
  const verdict = make("div", { class: "verdict" });
  const limits = { "aria-valuemin": -100, "aria-valuemax": 100, "aria-valuenow": 0 };
  const dial = make("div", { class: "dial", role: "meter", "aria-label": "Cents off", ...limits }, make("div", { class: "hand" }));
  element.append(note, offKey, dial, make("div", { class: "ends" }, make("span", {}, "♭ flat"), make("span", {}, "sharp ♯")), verdict);
  return (pitch, toleranceCents = 25) => {
    const cents = clamp(pitch?.needle_cents ?? 0, -100, 100);
    setText(note, withAccidentals(pitch?.target ?? "–"));
    setText(offKey, offKeyText(pitch?.target_note ?? 0));
    setText(verdict, pitch?.verdict ? verdictText(pitch, pitch.needle_cents, pitch.f0_hz) : "");
    element.style.setProperty("--angle", `${0.9 * cents}deg`);
    element.style.setProperty("--tolerance", `${0.9 * toleranceCents}deg`);
    dial.setAttribute("aria-valuenow", Math.round(cents));
    if (pitch?.verdict) element.dataset.verdict = pitch.verdict;
    else delete element.dataset.verdict;
  };
}
