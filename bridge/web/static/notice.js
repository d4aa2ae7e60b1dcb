// Messages, which clear by themselves.

import { $, make, sentence } from "./dom.js";

const NOTE_MS = 4000;
const WARNING_MS = 12000;
const MOST_SHOWN = 3;
// Remedies are written for the terminal.
/** @type {[RegExp, string][]} */
const IN_THE_APP = [
  [/[Pp]lay with --block (\d+)( or \d+)?/, "Choose a block size of $1$2 in Set-up"],
  [/Run `vocalboard models install (\w+)`/, "Install $1 in Set-up"],
  [/, or give it --midi FILE.*/, ", or type a chord."],
  [/Give it --midi FILE.*/, "Type its chords, or give it a MIDI file."],
  [/, or (play a file with|try) --(input-file|chords "[^"]*")/, ""],
  [/ `vocalboard devices` lists them all\./, ""],
  [/let `vocalboard doctor` check the real-time priority/, "see the findings in Set-up"],
  [/Run `vocalboard doctor`/, "See the findings in Set-up"],
  [/ with --(input|output)\b/, " in Set-up"],
  [/Start one \(with PipeWire.*portaudio/, "Start one, or choose another audio system in Set-up"],
  [/[Ll]eave --backend out/, "set the audio system to Automatic"],
];

export function worded(text) {
  const swaps = document.body.classList.contains("app") ? IN_THE_APP : [];
  return sentence(swaps.reduce((result, [pattern, words]) => result.replace(pattern, words), text));
}

// Returns the message's element. With `stays`, the caller removes it.
export function tell(text, isWarning = false, stays = false) {
  const line = make("p", { class: isWarning && "warning" }, worded(text));
  for (const old of [...$("notice").children]) {
    if (old.textContent === line.textContent || !old.className) old.remove();
  }
  $("notice").append(line);
  if ($("notice").children.length > MOST_SHOWN) $("notice").firstChild.remove();
  if (!stays) setTimeout(() => line.remove(), isWarning ? WARNING_MS : NOTE_MS);
  return line;
}
