// Brings songs, MIDI files and remixes into the studio: dropped, chosen, or from the library.

import { command, listFiles, uploadAll } from "./api.js";
import { $, make, onChange, option, setText } from "./dom.js";
import { acceptFiles, isMidi } from "./files.js";
import { job } from "./job.js";
import { tell } from "./notice.js";
import { withoutNotes } from "./status.js";

const isRemix = (name) => /\.toml$/i.test(name);
const isExported = (path) => / export( \d+)?\//.test(path);
export const folderOf = (path) => path.split("/").slice(0, -1).join("/");
export const nameOf = (path) => path.split("/").at(-1);

export function intake(remix) {
  /** @type {() => unknown} */
  let again = () => tell("Drop the song in again.", true);

  // With the split and the part that are chosen now.
  const drop = (paths, { joins, strip = null }) =>
    remix.do("drop", { paths, split: $("split").value, take: $("take-part").value, joins, strip });

  // The app deletes uploads that come to nothing, so to try again they are sent again.
  async function take(given, where) {
    const files = given.toSorted((one, other) => Number(isRemix(other.name)) - Number(isRemix(one.name)));
    const into = where.joins && remix.studio && !isRemix(files[0].name) ? folderOf(remix.studio.path) : "";
    const paths = await uploadAll(files, into || undefined);
    if (paths.length < files.length) return paths.length && remix.do("discard", { paths });
    if (!(await drop(paths, where)) || isMidi(paths[0])) return;
    again = async () => {
      const kept = ((await listFiles()) ?? []).map((each) => each.path);
      const left = files.filter((_, index) => !kept.includes(paths[index]));
      if (left.length) take(left, { joins: where.joins || left.length < files.length });
    };
  }

  function openFromLibrary() {
    const [path, joins] = JSON.parse($("library").value);
    $("library").selectedIndex = 0;
    $("library").blur();
    again = () => drop([path], { joins });
    again();
  }

  const listLibrary = onChange((remixes, songs, isOpen) => {
    const group = (label, entries, joins) =>
      entries.length ? make("optgroup", { label }, ...entries.map(([path, text]) => option(JSON.stringify([path, joins]), text))) : "";
    const isShared = (title) => remixes.filter((other) => other.title === title).length > 1;
    const described = remixes.map(({ path, title, songs: own }) => [path, `${isShared(title) ? path : title}: ${own.join(" + ")}`]);
    const paths = songs.map((path) => [path, path]);
    $("library").replaceChildren(option("", "Library…"), group("Remixes", described, false), group("Open a song", paths, false), group("Add a song to this remix", isOpen ? paths : [], true));
  });

  async function refreshLibrary() {
    if (!document.body.classList.contains("app")) return;
    const [library, files] = await Promise.all([command({ type: "studio", do: "library" }), listFiles()]);
    const songs = (files ?? []).filter(({ kind, path }) => kind === "audio" && !isExported(path)).map(({ path }) => path);
    listLibrary(library?.remixes ?? [], songs, Boolean(remix.studio));
  }

  acceptFiles($("studio"), $("studio-files"), Boolean, (files) => take(files, { joins: true }));
  acceptFiles($("new-remix"), $("new-remix-files"), Boolean, (files) => take(files, { joins: false }));
  listLibrary([], [], false);
  $("split").onchange = () => localStorage.setItem("split", $("split").value);
  $("library").onchange = openFromLibrary;
  $("studio").addEventListener("shown", refreshLibrary);
  for (const type of ["pointerenter", "focus"]) $("library").addEventListener(type, refreshLibrary);
  remix.listeners.push((isAnother) => isAnother && refreshLibrary());

  const showJob = job($("intake-job"), "song-for-studio", () => again());
  const listSplits = onChange((splits) => {
    const chosen = $("split").value || localStorage.getItem("split");
    $("split").replaceChildren(...splits.map(([value, label]) => option(value, label)));
    if (splits.some(([value]) => value === chosen)) $("split").value = chosen;
  });
  return {
    take,
    show({ studio, jobs, splits, folder, max_upload_gb: limit }) {
      listSplits(splits);
      showJob(withoutNotes(jobs));
      setText($("choose-song"), studio ? "Add a song…" : "Choose a song…");
      setText($("drop-note"), `Audio or video of up to ${limit} GB, or a remix file with its sources. It is copied to ${folder}.`);
    },
  };
}
