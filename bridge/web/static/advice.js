// The report's advice, with a button beside each remedy that does what it says.

import { command } from "./api.js";
import { $, make, signed, withAccidentals } from "./dom.js";
import { show } from "./views.js";

function setField(id, value) {
  $(id)[$(id).type === "checkbox" ? "checked" : "value"] = value;
  $(id).dispatchEvent(new Event("change"));
}

// The button's text and its work, or nothing where this page has no such control. Only the app has a `take`.
function buttonFor({ control, value }, take, { setMode, practise }) {
  // A practice belongs to the song or exercise that the page is on.
  const returnToTake = () => take && !take.is_practice && setMode(take.is_song);
  const setting = (id) => () => {
    returnToTake();
    setField(id, value);
  };
  const practising = () => {
    returnToTake();
    practise(value);
  };
  const delayMs = take && Math.round(take.extra_delay_ms + 1000 * value);
  const canDelay = take && delayMs >= Number($("extra-delay").min) && delayMs <= Number($("extra-delay").max);
  return {
    transpose: [`Transpose to ${signed(value)}`, setting("transpose")],
    fold_octaves: ["Any octave", setting("any-octave")],
    named_notes: ["Use named notes", setting("named-notes")],
    tolerance: [`Tolerance ${value} cents`, setting("tolerance")],
    bpm: [`Tempo ${value}`, setting("bpm")],
    speed: take?.is_song && [`Speed ${value}%`, setting("speed")],
    practise: [`Practise ${String(value).replaceAll(/:[\d.]+| -/g, "")}`, practising],
    delay: canDelay && [`Delay ${delayMs} ms`, () => command({ type: "delay", value: delayMs })],
    corrected: take && ["Play it in tune", () => $("hear-corrected").click()],
    input: take && ["Open Set-up", () => show("setup")],
  }[control];
}

function remedyItem(remedy, take, page) {
  const found = buttonFor(remedy, take, page);
  if (!found) return [];
  const [text, work] = found;
  const button = make("button", { "data-control": remedy.control }, withAccidentals(text));
  button.onclick = () => {
    work();
    if (!["corrected", "input"].includes(remedy.control)) button.classList.add("done");
  };
  return make("span", { class: "remedy" }, `${remedy.words}. `, button);
}

// `page` has the functions `setMode` and `practise`.
export const adviceItem = ({ finding, remedies }, take, page) =>
  make("p", { class: "advice" }, make("strong", {}, `${withAccidentals(finding)} `), ...remedies.flatMap((remedy) => remedyItem(remedy, take, page)));
