// Says why nothing is heard, above every view that makes sound.

import { command } from "./api.js";
import { $, setText } from "./dom.js";
import { worded } from "./notice.js";
import { show } from "./views.js";

const MUTED = "You are muted. Put on headphones before you unmute, or the speakers may feed back.";

export function silence(send) {
  let hasSounded = false;
  $("unmute").onclick = () => send({ type: "mute", on: false });
  $("retry").onclick = () => command({ type: "devices", wiring: {} });
  $("to-setup").onclick = () => show("setup");
  return {
    state({ playing, problem, muted, hints }) {
      hasSounded ||= !muted;
      let reasons = hints.map(worded);
      if (!playing) reasons = [problem ? `There is no sound. ${worded(problem)}` : "Starting the sound…"];
      else if (muted) reasons = [hasSounded ? "You are muted." : MUTED];
      // On stage its own button says so, and no button may move under the finger.
      const isPlain = playing && muted && document.body.dataset.view === "stage";
      setText($("hints"), reasons.join("\n"));
      $("silence").hidden = !reasons.length || isPlain;
      $("unmute").hidden = !(playing && muted);
      $("retry").hidden = playing || !problem;
      $("to-setup").hidden = !(problem || (playing && !hasSounded)) || document.body.dataset.view === "setup";
    },
  };
}
