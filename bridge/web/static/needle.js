// The cents needle. Its side, an arrow and a word tell sharp from flat, besides the colour.

import { clamp, make, noteName, noteOf, setText, signed } from "./dom.js";

const MARKS = { "in tune": "●", sharp: "▲", flat: "▼", missed: "○" };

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
  const verdict = make("div", { class: "verdict" });
  const limits = { "aria-valuemin": -100, "aria-valuemax": 100, "aria-valuenow": 0 };
  const dial = make("div", { class: "dial", role: "meter", "aria-label": "Cents off", ...limits }, make("div", { class: "hand" }));
  element.append(note, dial, make("div", { class: "ends" }, make("span", {}, "♭ flat"), make("span", {}, "sharp ♯")), verdict);
  return (pitch) => {
    const cents = clamp(pitch?.needle_cents ?? 0, -100, 100);
    setText(note, pitch?.target ?? "–");
    setText(verdict, pitch?.verdict ? verdictText(pitch, pitch.needle_cents, pitch.f0_hz) : "");
    element.style.setProperty("--angle", `${0.9 * cents}deg`);
    dial.setAttribute("aria-valuenow", Math.round(cents));
    if (pitch?.verdict) element.dataset.verdict = pitch.verdict;
    else delete element.dataset.verdict;
  };
}
