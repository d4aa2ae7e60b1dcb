// The studio: joins its parts. They share the `desk`.

import { chordLane } from "./chord-lane.js";
import { Clips } from "./clips.js";
import { $, isShown, onChange } from "./dom.js";
import { exporting } from "./exporting.js";
import { Grid } from "./grid.js";
import { inspector } from "./inspector.js";
import { intake } from "./intake.js";
import { lane } from "./lane.js";
import { Player } from "./player.js";
import { Remix } from "./remix.js";
import { ruler } from "./ruler.js";
import { shortcuts } from "./shortcuts.js";
import { status } from "./status.js";
import { tempo } from "./tempo.js";
import { transport } from "./transport.js";
import { Viewport } from "./viewport.js";

const DRAW_MS = 40;

export function studio() {
  const remix = new Remix();
  const player = new Player(() => remix.faders);
  const [grid, view] = [new Grid(), new Viewport(() => player.seconds)];
  /** @type {any} */
  const desk = { remix, player, grid, view };
  let lanes = [];
  let presets = [];
  let newest;

  const measure = onChange((path, { sample_rate: rate, frames, beats, first_bar_s: firstBarS }) => {
    player.setLength(rate, frames);
    grid.take(beats, firstBarS);
    view.setLength(frames / rate, path !== $("desk").dataset.path);
    $("desk").dataset.path = path;
  });
  remix.onSound = () => player.refresh();
  remix.whenHeard = () => player.caughtUp();
  remix.listeners.push(() => {
    $("desk").hidden = $("remix-tools").hidden = !remix.timeline;
    if (!remix.timeline) return;
    const { sample_rate, frames, beats, first_bar_s } = remix.timeline;
    measure(remix.studio.path, { sample_rate, frames, beats, first_bar_s });
  });

  desk.transport = transport(desk);
  desk.clips = new Clips(desk);
  desk.intake = intake(remix);
  const panel = inspector(desk);
  const showExport = exporting(remix);
  const showStatus = status(remix);
  ruler(desk, desk.transport);
  chordLane(desk);
  tempo(remix);
  shortcuts(desk.clips);

  const layOut = onChange((kinds) => {
    lanes = kinds.map((kind, number) => lane(desk, number, kind));
    $("lanes").replaceChildren(...lanes.map((each) => each.element));
  });
  remix.listeners.push(() => {
    layOut(remix.timeline?.strips.map(({ kind }) => kind) ?? []);
    for (const each of lanes) each.show(presets);
    $("studio-undo").disabled = !remix.studio.can_undo;
    $("studio-redo").disabled = !remix.studio.can_redo;
  });
  view.listeners.push(() => {
    for (const { area } of lanes) area.drawWave();
  });
  desk.clips.listeners.push(() => {
    for (const { area } of lanes) area.drawClips();
  });

  $("studio-undo").onclick = () => remix.do("undo");
  $("studio-redo").onclick = () => remix.do("redo");
  $("add-bus").onclick = async () => {
    const answer = await remix.do("add_bus");
    if (answer?.timeline) remix.show(answer.timeline.strips.length - 2);
  };
  setInterval(() => {
    if (!remix.timeline || !isShown($("desk"))) return;
    const { peaks } = player;
    desk.transport.draw();
    panel.showValues();
    for (const [number, each] of lanes.entries()) each.showPeak(peaks[number] ?? 0);
  }, DRAW_MS);

  // The first look opens the last remix and starts its workers, so it waits until the view is shown.
  const follow = () => (remix.studio || !$("studio").hidden) && remix.follow(newest);
  $("studio").addEventListener("shown", follow);

  return {
    layout(now) {
      presets = now.presets;
      panel.offer(now.effects, now.plugins);
      for (const each of lanes) each.show(presets);
    },
    app(now) {
      newest = now.studio;
      follow();
      desk.intake.show(now);
      showExport(now);
      showStatus(now);
      $("studio").classList.toggle("has-song", Boolean(newest));
    },
  };
}
