// What shows in every view: the meters, the switches and any question.

import { $, clock, sentence, setPressed, setText, setValue } from "./dom.js";
import { meter } from "./meters.js";

const SWITCHES = { mute: "mute", "stage-mute": "mute", record: "record", "stage-record": "record", bypass: "bypass" };

export function bar(send) {
  const showInput = meter($("input"), $("input-db"));
  const showOutput = meter($("output"), $("output-db"));
  let load = 0;
  for (const [id, type] of Object.entries(SWITCHES)) {
    $(id).onclick = () => send({ type, on: $(id).ariaPressed !== "true" });
  }
  for (const id of ["yes", "no"]) $(id).onclick = () => send({ type: "reply", yes: id === "yes" });
  $("chords").onchange = () => send({ type: "chords", text: $("chords").value });
  return {
    state(now) {
      showInput(now.input);
      showOutput(now.output);
      load += 0.1 * (now.load - load);
      setText($("load"), `${Math.round(100 * load)}%`);
      setText($("dropouts"), String(now.dropouts));
      setText($("latency"), `${now.latency_ms.toFixed(1)} ms`);
      $("question").hidden = !now.question;
      setText($("question-text"), sentence(now.question));
      const isInDaw = now.chords !== null;
      document.body.classList.toggle("in-daw", isInDaw);
      $("chords").hidden = !isInDaw;
      if (isInDaw) setValue($("chords"), now.chords);
      const isRecording = now.recorded_s !== null;
      const shown = {
        mute: [now.muted, now.muted ? "Muted" : "Mute"],
        record: [isRecording, isRecording ? `Stop ${clock(now.recorded_s)}` : "Record"],
        bypass: [now.bypassed, "Bypass"],
      };
      for (const [id, type] of Object.entries(SWITCHES)) {
        setPressed($(id), shown[type][0]);
        setText($(id), shown[type][1]);
      }
    },
  };
}
