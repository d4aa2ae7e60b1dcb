// The ruler, in bars. A click on it seeks, and a drag loops.

import { $, drag } from "./dom.js";
import { penFor, place } from "./viewport.js";

const PIXELS_A_NUMBER = 36;
const PIXELS_A_BEAT_LINE = 9;
const SHORTEST_LOOP_S = 0.1;

// The lines that there is room for, each with its x and, if it is numbered, its bar.
export function gridLines(grid, view) {
  const beats = grid.beats.filter(({ s }) => s >= view.fromS - PIXELS_A_NUMBER / view.scale && s <= view.untilS);
  const beatPixels = (view.scale * (grid.beats.at(-1)?.s ?? 1)) / grid.beats.length;
  const barPixels = (view.scale * (grid.beats.at(-1)?.s ?? 1)) / Math.max(1, grid.beats.at(-1)?.bar ?? 1);
  const everyBars = 2 ** Math.max(0, Math.ceil(Math.log2(PIXELS_A_NUMBER / barPixels)));
  return beats
    .map(({ s, bar, place: beat }) => ({ x: Math.round(view.x(s)), bar: beat === 1 && bar > 0 && (bar - 1) % everyBars === 0 ? bar : 0, beat }))
    .filter(({ bar, beat }) => bar || (beat === 1 ? barPixels : beatPixels) >= PIXELS_A_BEAT_LINE);
}

export function ruler({ grid, view, player }, transport) {
  function draw() {
    const { pen, height } = penFor($("ruler").querySelector("canvas"));
    pen.font = "11px system-ui, sans-serif";
    for (const { x, bar } of gridLines(grid, view)) {
      pen.fillStyle = bar ? "#b9c0cc" : "#565e6d";
      pen.fillRect(x, bar ? 5 : height - 5, 1, height);
      if (bar) pen.fillText(bar, x + 4, 15);
    }
  }

  $("ruler").onpointerdown = (down) => {
    const endS = player.frames / player.rate;
    const at = (event) => Math.min(endS, grid.snapPlace(view.secondsAt(event)));
    const span = (event) => [at(down), at(event)].sort((one, other) => one - other);
    drag($("ruler"), down, {
      move: (event) => place($("loop-part"), span(event)[0], span(event)[1]),
      click: () => transport.seek(at(down)),
      drop(event) {
        const [startS, stopS] = span(event);
        if (stopS - startS > SHORTEST_LOOP_S) transport.loopOver(startS, stopS);
        else transport.seek(startS);
      },
      end: transport.markLoop,
    });
  };
  $("ruler").onkeydown = (event) => {
    const direction = { ArrowLeft: -1, ArrowRight: 1 }[event.key];
    if (direction) transport.seek(grid.beside(player.seconds, direction));
  };
  view.listeners.push(draw);
}
