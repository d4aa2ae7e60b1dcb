// After singing: the report, the take to listen to, and the history of scores.

import { adviceItem } from "./advice.js";
import { address, command } from "./api.js";
import { $, make, onChange, setPressed, withAccidentals } from "./dom.js";
import { job } from "./job.js";
import { offKeyText, verdictText } from "./needle.js";

const VERSIONS = ["as_sung", "corrected"];

function noteItem(note) {
  const vibrato = note.vibrato_hz ? `, vibrato ${note.vibrato_hz} Hz ±${Math.round(note.vibrato_cents)}` : "";
  const sung = note.sung_hz ? `${note.sung_hz.toFixed(1)} Hz${vibrato}` : "";
  const details = [sung, offKeyText(note.target_note)].filter(Boolean).join(", ");
  const verdict = verdictText(note, note.cents, note.sung_hz);
  return make("li", { "data-verdict": note.verdict }, make("b", {}, withAccidentals(note.target)), ` ${verdict}`, make("small", {}, details));
}

function scoreItem({ time, title, score, notes, of }) {
  const when = new Date(time).toLocaleString([], { dateStyle: "medium", timeStyle: "short" });
  const item = make("li", {}, make("b", {}, String(score)), make("span", {}, title, make("small", {}, notes < of ? `${when}, ${notes} of ${of} notes` : when)));
  item.style.setProperty("--level", `${notes < of ? (score * notes) / of : Number(score)}%`);
  return item;
}

function heading({ score, notes, target_count: count }) {
  if (!notes.length) return [];
  const title = make("h2", {}, `Score ${score}`);
  if (notes.length === count) return [title];
  return [make("div", { class: "row" }, title, make("span", { class: "dim" }, `for the first ${notes.length} of ${count} notes`))];
}

// `page` is as for `adviceItem`.
export function review(page) {
  const showJob = job($("review-job"), "review");
  const audio = $("take-audio");
  let take;

  const showReport = onChange((report, _takeId = "") => {
    $("review").hidden = !report;
    if (!report) return $("report").replaceChildren();
    const advice = report.tips.map((tip) => adviceItem(tip, take, page));
    $("report").replaceChildren(...heading(report), ...advice, make("ol", {}, ...report.notes.map(noteItem)));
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
    if (take !== now) return;
    showReport(report, take?.id);
    for (const button of $("review").querySelectorAll("[data-control=corrected]")) button.disabled = !take?.corrected;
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
