// The trainer: the choice of exercise, the roll, the needle and the report.

import { $, make, noteName, option, setText } from "./dom.js";
import { needle, verdictText } from "./needle.js";
import { roll } from "./roll.js";

const TYPED = "typed";

function reportOf({ score, advice, notes }) {
  const item = (note) => {
    const vibrato = note.vibrato_hz ? `, vibrato ${note.vibrato_hz} Hz ±${Math.round(note.vibrato_cents)}` : "";
    const details = note.sung_hz ? `${note.sung_hz.toFixed(1)} Hz${vibrato}` : "";
    const verdict = verdictText(note.verdict, note.cents, note.octave_slip);
    return make("li", { "data-verdict": note.verdict }, make("b", {}, note.target), ` ${verdict}`, make("small", {}, details));
  };
  return [make("h2", {}, `Score ${score}`), make("p", {}, advice.join(" ")), make("ol", {}, ...notes.map(item))];
}

export function trainer(send) {
  const showPitch = needle($("needle"));
  const draw = roll($("roll"));
  $("key").append(...Array.from({ length: 37 }, (_, step) => option(noteName(40 + step))));
  $("key").value = "C4";
  $("exercise").onchange = () => ($("typed-label").hidden = $("exercise").value !== TYPED);
  $("finish").onclick = () => send({ type: "finish" });
  $("lesson").onsubmit = (event) => {
    event.preventDefault();
    const target = $("exercise").value === TYPED ? $("typed").value : $("exercise").value;
    send({ type: "lesson", target, key: $("key").value, bpm: $("bpm").valueAsNumber || null });
  };
  return {
    layout({ exercises, report }) {
      if (!$("exercise").length) {
        const named = exercises.map((name) => option(name, name.replaceAll("-", " ")));
        $("exercise").append(option("", "free, or held keys"), option(TYPED, "your own notes"), ...named);
        $("exercise").value = "five-notes";
      }
      $("report").replaceChildren(...(report ? reportOf(report) : []));
    },
    state({ pitch, recent, lesson, values }) {
      showPitch(pitch);
      draw(recent, lesson?.coming ?? [], Object.values(values).find((each) => "tolerance_cents" in each) ?? {});
      $("finish").disabled = !lesson;
      const place = lesson?.count ? `Note ${Math.min(lesson.position + 1, lesson.count)} of ${lesson.count}` : "Listening";
      setText($("progress"), lesson ? place : pitch ? "" : "Start puts a trainer in the rack.");
    },
  };
}
