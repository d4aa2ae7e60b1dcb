// The cents needle. Its side, an arrow and a word tell sharp from flat, besides the colour.

import { clamp, make, setText, signed } from "./dom.js";

const MARKS = { "in tune": "●", sharp: "▲", flat: "▼", "wrong note": "✕", missed: "○" };

export function verdictText(verdict, cents, octaveSlip) {
  if (octaveSlip && verdict === "wrong note") return `✕ octave too ${octaveSlip > 0 ? "high" : "low"}`;
  return `${MARKS[verdict]} ${verdict}${cents == null ? "" : ` ${signed(cents)}`}`;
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
    setText(verdict, pitch?.verdict ? verdictText(pitch.verdict, pitch.needle_cents, pitch.octave_slip) : "");
    element.style.setProperty("--angle", `${0.9 * cents}deg`);
    dial.setAttribute("aria-valuenow", Math.round(cents));
    if (pitch?.verdict) element.dataset.verdict = pitch.verdict;
    else delete element.dataset.verdict;
  };
}
