// A job's progress, its notes, and what went wrong.

import { command } from "./api.js";
import { make, onChange, setText } from "./dom.js";
import { worded } from "./notice.js";

export const CANCELLED = "Cancelled.";

// Returns a function that takes all jobs. With `again`, one that has failed or was cancelled offers it.
export function job(element, name, again) {
  const title = make("span");
  const bar = make("progress", { max: 100 });
  const cancel = make("button", { onclick: () => command({ type: "cancel", job: name }) }, "Cancel");
  const running = make("div", { class: "row" }, title, bar, cancel);
  const said = make("div");
  element.append(running, said);
  const say = onChange((notes, error) => {
    said.replaceChildren(...notes.map((each) => make("p", { class: "dim" }, worded(each))));
    if (error) said.append(make("p", { class: "error", role: "alert" }, worded(error)));
    if (again && (error || notes[0] === CANCELLED)) said.append(make("button", { onclick: again }, "Try again"));
  });
  return (jobs) => {
    const now = jobs[name];
    element.hidden = !(now && (now.running || now.error || now.notes.length));
    if (!now) return;
    running.hidden = !now.running;
    setText(title, `${now.title}…`);
    if (now.percent === null) bar.removeAttribute("value");
    else bar.value = now.percent;
    say(now.notes, now.error);
  };
}
