// Ways to choose a file: by dropping it, by the system's dialog, and from the working folder.

import { listFiles } from "./api.js";
import { onChange, option } from "./dom.js";

export const isMidi = (name) => /\.(midi?|kar|rmi|smf)$/i.test(name);
export const isText = (name) => /\.txt$/i.test(name);

const HEADER_BYTES = 16384;

// By its beginning, as a song comes with other text files, such as a licence.
async function isUltraStar(file) {
  if (!isText(file.name)) return false;
  const header = await file.slice(0, HEADER_BYTES).text().catch(String);
  return /#\s*BPM\s*:|[\r\n]:(?:[ \t]+-?\d+){3}/i.test(header.replaceAll("\0", ""));
}

// The files, led by the one to sing: UltraStar, else MIDI, else a recording, else a video.
export async function songFirst(files) {
  const kinds = [isUltraStar, (file) => isMidi(file.name), (file) => /^audio/.test(file.type), (file) => /^video/.test(file.type)];
  for (const isOfKind of kinds) {
    for (const file of files) {
      if (await isOfKind(file)) return [file, ...files.filter((other) => other !== file)];
    }
  }
  return files;
}

// A file that misses its target would take the page's place.
for (const type of ["dragover", "drop"]) addEventListener(type, (event) => event.preventDefault());

// `take` gets the files, those that `leads` picks first.
export function acceptFiles(area, field, leads, take) {
  const hand = (files) => files.length && take([...files].sort((one, other) => leads(other.name) - leads(one.name)));
  field.onchange = () => {
    hand(field.files);
    field.value = "";
  };
  acceptDrops(area, hand);
}

// Of areas within each other, the innermost takes them.
export function acceptDrops(area, take) {
  area.ondragover = (event) => {
    event.preventDefault();
    event.stopPropagation();
    area.classList.add("dropping");
  };
  area.ondragleave = () => area.classList.remove("dropping");
  area.ondrop = (event) => {
    event.preventDefault();
    event.stopPropagation();
    for (const each of document.querySelectorAll(".dropping")) each.classList.remove("dropping");
    if (event.dataTransfer.files.length) take([...event.dataTransfer.files]);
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
