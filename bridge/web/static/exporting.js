// The export, and the card of its files, which belongs to the open remix.

import { address, command } from "./api.js";
import { $, make, onChange } from "./dom.js";
import { folderOf, nameOf } from "./intake.js";
import { job } from "./job.js";
import { tell, worded } from "./notice.js";

export function exporting(remix) {
  // In its turn, so that it has the edits before it and none after.
  $("export").onclick = () => {
    const [format, kbps] = $("format").value.split(" ");
    const message = { type: "export", project: $("project").value, format, bit_rate_kbps: kbps ? Number(kbps) : null };
    remix.inTurn(async () => {
      const track = remix.timeline?.strips.findIndex(({ name }) => remix.refusedChords.get(name)) ?? -1;
      if (track < 0) return command(message);
      tell(`The chords of ${remix.timeline.strips[track].name} were refused. Mend them, and export again.`, true);
      remix.show(track);
    });
  };

  const stale = make("span", { class: "stale" }, "The remix has changed since this export.");
  const list = onChange((paths, warnings, root) => {
    $("exported").hidden = !paths.length;
    if (!paths.length) return $("exported").replaceChildren();
    const link = (path) => make("a", { href: address("file", { path, download: 1 }), download: "" }, nameOf(path));
    const mixed = make("audio", { controls: "", preload: "none", src: address("file", { path: paths[0] }), "aria-label": "The exported mix" });
    const title = make("strong", { title: `${root}/${folderOf(paths[0])}` }, `Exported to ${folderOf(paths[0])}`);
    $("exported").replaceChildren(title, mixed, ...paths.map(link), stale, ...warnings.map((each) => make("p", { class: "dim" }, worded(each))));
  });
  const showJob = job($("export-job"), "export");

  return ({ studio, jobs, folder }) => {
    showJob(jobs);
    list(studio?.exported ?? [], studio?.export_warnings ?? [], folder);
    stale.hidden = !studio?.is_export_stale;
    $("export").disabled = Boolean(jobs.export?.running);
  };
}
