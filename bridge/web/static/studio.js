// The studio: opening a song, its lanes, and the export.

import { address, command, upload } from "./api.js";
import { $, make, onChange, option, setText, setValue } from "./dom.js";
import { acceptFiles, offerFolder } from "./files.js";
import { job } from "./job.js";
import { lane } from "./lane.js";
import { tell } from "./notice.js";
import { Player } from "./player.js";
import { transport } from "./transport.js";

const MASTER = " Its master chain and loudness are heard in the export only.";
const isRemix = (name) => /\.toml$/i.test(name);
const folderOf = (path) => path.split("/").slice(0, -1).join("/");

export function studio() {
  const drive = transport();
  let player;
  let lanes = [];
  let presets = [];
  const atS = () => (player ? (player.loop?.start ?? player.frame) / player.rate : 0);
  const edit = (track, key, value) => command({ type: "edit", track, key, value, at_s: atS() });
  const showRendering = job($("studio-job"), "studio", () => command({ type: "render", at_s: atS() }));
  const showExporting = job($("export-job"), "export");
  const open = (path) => path && command({ type: "open", path, split: $("split").value });

  function mix() {
    const hasSolo = lanes.some(({ fader }) => fader.solo);
    for (const [number, { fader, gains }] of lanes.entries()) {
      player.setGains(number, gains(!fader.mute && (fader.solo || !hasSolo)));
    }
  }

  const layOut = onChange((path, timeline) => {
    player?.close();
    player = timeline && new Player(timeline.sample_rate, timeline.frames, timeline.names.length);
    lanes = (timeline?.names ?? []).map((name, number) =>
      lane({ name, number, automated: timeline.automated[number], isMono: timeline.is_mono, folder: folderOf(path) }, (key, value) => edit(number, key, value), mix));
    $("lanes").replaceChildren(...lanes.map((each) => each.element));
    $("desk").hidden = !timeline;
    $("studio").classList.toggle("has-song", Boolean(path));
    drive(player);
  });
  const listSplits = onChange((splits) => $("split").replaceChildren(...splits.map(([value, label]) => option(value, label))));
  const listExport = onChange((paths, root) => {
    $("exported").hidden = !paths.length;
    if (!paths.length) return;
    const link = (path) => make("a", { class: "button", href: address("file", { path, download: 1 }), download: "" }, path.split("/").at(-1));
    const mixed = make("audio", { controls: "", preload: "none", src: address("file", { path: paths[0] }), "aria-label": "The exported mix" });
    const place = make("p", { class: "dim" }, `${root}/${folderOf(paths[0])}`);
    $("exported").replaceChildren(make("h2", {}, "Exported"), place, make("div", { class: "row" }, mixed, ...paths.map(link)));
    $("exported").scrollIntoView({ block: "nearest" });
  });

  acceptFiles($("studio"), $("studio-files"), isRemix, async (files) => {
    const path = await upload(files);
    if (path && files.length > 1 && !isRemix(path)) tell(`Only ${files[0].name} is opened. The others are in your folder.`, true);
    open(path);
  });
  offerFolder($("studio"), $("studio-list"), "Open from your folder…", ["remix", "audio"], open);
  $("remix-bpm").onchange = () => edit(null, "bpm", $("remix-bpm").valueAsNumber || null);
  $("export").onclick = () => command({ type: "export", project: $("project").value });

  return {
    layout(now) {
      presets = now.presets;
    },
    app({ studio: remix, jobs, splits, folder, max_upload_gb: limit }) {
      listSplits(splits);
      setText($("drop-note"), `Audio or video of up to ${limit} GB, or a remix file with its sources. It is copied to ${folder}.`);
      showRendering(jobs);
      showExporting(jobs);
      layOut(remix?.path, remix?.timeline);
      listExport(remix?.exported ?? [], folder);
      if (!remix?.timeline) return;
      setText($("remix-note"), `Saved as ${remix.path}.${remix.timeline.has_master ? MASTER : ""}`);
      setValue($("remix-bpm"), remix.bpm ?? "");
      $("export").disabled = Boolean(jobs.export?.running);
      for (const [number, track] of remix.tracks.entries()) {
        lanes[number].show(track, presets, remix.timeline.frames, jobs.studio?.running);
        player.setSound(number, track.sound);
      }
    },
  };
}
