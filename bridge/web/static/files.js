// Ways to choose a file: by dropping it, by the system's dialog, and from the working folder.

import { listFiles } from "./api.js";
import { onChange, option } from "./dom.js";

export const isMidi = (name) => /\.(midi?|kar|rmi|smf)$/i.test(name);

// A file that misses its target would take the page's place.
for (const type of ["dragover", "drop"]) addEventListener(type, (event) => event.preventDefault());

// `take` gets the files, those that `leads` picks first.
export function acceptFiles(area, field, leads, take) {
  const hand = (files) => files.length && take([...files].sort((one, other) => leads(other.name) - leads(one.name)));
  field.onchange = () => {
    hand(field.files);
    field.value = "";
  };
  area.ondragover = () => area.classList.add("dropping");
  area.ondragleave = () => area.classList.remove("dropping");
  area.ondrop = (event) => {
    event.preventDefault();
    event.stopPropagation();
    for (const each of document.querySelectorAll(".dropping")) each.classList.remove("dropping");
    hand(event.dataTransfer.files);
  };
}

// Keeps a list of the working folder's files of those kinds, and hands the chosen one to `take`.
export function offerFolder(view, select, title, kinds, take) {
  const draw = onChange((paths) => select.replaceChildren(option("", title), ...paths.map((path) => option(path))));
  async function refresh() {
    if (!document.body.classList.contains("app")) return;
    const files = (await listFiles()) ?? [];
    draw(kinds.flatMap((kind) => files.filter((each) => each.kind === kind).map((each) => each.path)));
  }
  draw([]);
  view.addEventListener("shown", refresh);
  select.addEventListener("pointerenter", refresh);
  select.addEventListener("focus", refresh);
  select.onchange = () => {
    take(select.value);
    select.value = "";
    select.blur();
  };
}
