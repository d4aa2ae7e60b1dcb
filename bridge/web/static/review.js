// After singing: the report, the take to listen to, and the history of scores.

import { address, command } from "./api.js";
import { $, make, onChange, setPressed } from "./dom.js";
import { job } from "./job.js";
import { verdictText } from "./needle.js";

const VERSIONS = ["as_sung", "corrected"];

function noteItem(note) {
  const vibrato = note.vibrato_hz ? `, vibrato ${note.vibrato_hz} Hz ±${Math.round(note.vibrato_cents)}` : "";
  const details = note.sung_hz ? `${note.sung_hz.toFixed(1)} Hz${vibrato}` : "";
  const verdict = verdictText(note, note.cents, note.sung_hz);
  return make("li", { "data-verdict": note.verdict }, make("b", {}, note.target), ` ${verdict}`, make("small", {}, details));
}

function scoreItem({ time, title, score, notes, of }) {
  const when = new Date(time).toLocaleString([], { dateStyle: "medium", timeStyle: "short" });
  const item = make("li", {}, make("b", {}, String(score)), make("span", {}, title, make("small", {}, notes < of ? `${when}, ${notes} of ${of} notes` : when)));
  item.style.setProperty("--level", `${Number(score)}%`);
  return item;
}

export function review() {
  const showJob = job($("review-job"), "review");
  const audio = $("take-audio");
  let take;

  const showReport = onChange((report) => {
    $("review").hidden = !report;
    if (!report) return $("report").replaceChildren();
    const { score, advice, notes } = report;
    $("report").replaceChildren(make("h2", {}, `Score ${score}`), make("p", {}, advice.join(" ")), make("ol", {}, ...notes.map(noteItem)));
    return $("review").scrollIntoView({ block: "nearest" });
  });

  // At the same place, to compare the two.
  function hear(version, isPlaying, seconds) {
    for (const each of VERSIONS) setPressed($(`hear-${each}`), each === version);
    audio.src = address("file", { path: take[version] });
    audio.currentTime = seconds;
    if (isPlaying) audio.play().catch(() => {}); // another press may overtake it
  }

  const showScores = onChange((scores) => {
    $("history").hidden = !scores.length;
    $("scores").replaceChildren(...scores.map(scoreItem));
  });
  const showTake = onChange(async (now) => {
    const before = take;
    take = now;
    $("take").hidden = !take?.as_sung;
    $("hear-corrected").disabled = !take?.corrected;
    if (take?.as_sung && take.as_sung !== before?.as_sung) hear("as_sung", false, 0);
    const report = take && (await command({ type: "report" }));
    if (take === now) showReport(report);
  });
  for (const each of VERSIONS) $(`hear-${each}`).onclick = () => hear(each, true, audio.ended ? 0 : audio.currentTime);

  return {
    showReport,
    follow({ take: now, scores }, jobs) {
      showJob(jobs);
      showTake(now);
      showScores(scores);
    },
  };
}
