// The remix's tempo, key and metre. On "auto", each shows what was found.

import { $ } from "./dom.js";
import { KEYS, chooser, engraved, tenths, typed } from "./fields.js";

const METRES = ["2/4", "3/4", "4/4", "5/4", "6/8", "7/8", "12/8"].map((each) => [each, each]);
const isGiven = (written) => written !== null && written !== "auto";

export function tempo(remix) {
  const showBpm = typed($("remix-bpm"), (text) => remix.set(null, "bpm", text ? Number(text) : "auto"));
  const showKey = chooser($("remix-key"), (key) => remix.set(null, "key", key));
  const showMetre = chooser($("remix-metre"), (metre) => remix.set(null, "metre", metre));
  /** @type {number | null} The last step's, until it is drawn, as clicks may come faster. */
  let stepped = null;
  function step(by) {
    const now = stepped ?? +tenths(remix.timeline.bpm);
    stepped = (by > 0 ? Math.floor(now) : Math.ceil(now)) + by;
    remix.set(null, "bpm", stepped);
  }
  $("slower").onclick = () => step(-1);
  $("faster").onclick = () => step(1);
  $("auto-bpm").onclick = () => remix.set(null, "bpm", "auto");

  remix.listeners.push(() => {
    stepped = null;
    if (!remix.timeline) return;
    const { written, bpm, key, metre } = remix.timeline;
    showBpm(isGiven(written.bpm) ? written.bpm : "");
    $("remix-bpm").placeholder = tenths(bpm);
    $("auto-bpm").ariaPressed = String(written.bpm === "auto");
    const autoKey = key && !isGiven(written.key) ? `auto: ${engraved(key)}` : "auto";
    showKey([...(key || written.key ? [] : [["", "none"]]), ["auto", autoKey], ...KEYS], isGiven(written.key) ? key : key || written.key ? "auto" : "");
    showMetre([["", written.metre ? "auto" : `auto: ${metre}`], ...METRES], written.metre ?? "");
  });
}
