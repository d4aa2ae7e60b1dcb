// The line at the studio's foot: where the remix is saved, its preparation, and what there is to know of it.

import { command } from "./api.js";
import { $, make, onChange, setText } from "./dom.js";
import { CANCELLED, job } from "./job.js";
import { worded } from "./notice.js";

const JOBS = ["studio", "song-for-studio"];

// Their other notes are listed here, once each.
export const withoutNotes = (jobs) =>
  Object.fromEntries(Object.entries(jobs).map(([name, each]) => [name, { ...each, notes: each.notes.filter((note) => note === CANCELLED) }]));

export function status(remix) {
  let notes = [];
  const showPreparing = job($("studio-job"), "studio", () => command({ type: "render", at_s: 0 }));
  const list = onChange((all) => {
    $("remarks").hidden = !all.length;
    const summary = make("summary", {}, all.length > 1 ? `${all[0]} (and ${all.length - 1} more)` : (all[0] ?? ""));
    $("remarks").replaceChildren(summary, ...all.slice(1).map((each) => make("p", {}, each)));
  });
  const draw = () => list([...new Set([...(remix.timeline?.warnings ?? []), ...notes])].map(worded));
  remix.listeners.push(draw);

  return ({ studio, jobs }) => {
    notes = JOBS.flatMap((name) => jobs[name]?.notes ?? []).filter((note) => note !== CANCELLED);
    draw();
    showPreparing(withoutNotes(jobs));
    setText($("remix-problem"), worded(studio?.problem ?? ""));
    setText($("remix-note"), studio ? `Saved as ${studio.path}` : "");
    $("refining").hidden = !studio || studio.is_finished || Boolean(jobs.studio?.running || jobs.studio?.error || jobs.studio?.notes.includes(CANCELLED));
  };
}
