// A track's waveform over the grid. Only what is in view is drawn.

import { address } from "./api.js";
import { clamp, make, onChange } from "./dom.js";
import { gridLines } from "./ruler.js";
import { penFor } from "./viewport.js";

const PEAKS_A_SECOND = 100;

export function waveform({ grid, view }) {
  const canvas = make("canvas", { "aria-hidden": "true" });
  let peaks = new Uint8Array(0);
  let clips = [];
  let wanted;

  function peakBetween(fromS, toS) {
    const first = Math.max(0, Math.floor(fromS * PEAKS_A_SECOND));
    let peak = peaks[first] ?? 0;
    for (let index = first + 1; index < Math.min(peaks.length, toS * PEAKS_A_SECOND); index++) peak = Math.max(peak, peaks[index]);
    return peak / 255;
  }

  // `path` pairs times in the remix with times in the source. A clip that is being dragged has `shift_s`.
  function drawClip(pen, width, height, { start_s: startS, end_s: endS, fade_in_s: inS, fade_out_s: outS, path, shift_s: shiftS = 0 }) {
    let step = 0;
    for (let x = Math.max(0, Math.ceil(view.x(startS))); x < Math.min(width, view.x(endS)) && path.length > 1; x++) {
      const atS = view.fromS + x / view.scale;
      while (step < path.length - 2 && path[step + 1][0] <= atS - shiftS) step++;
      const [[oneS, oneSourceS], [nextS, nextSourceS]] = [path[step], path[step + 1]];
      const pace = (nextSourceS - oneSourceS) / (nextS - oneS || 1);
      const sourceS = oneSourceS + pace * (atS - shiftS - oneS);
      const fade = clamp(Math.min(inS ? (atS - startS) / inS : 1, outS ? (endS - atS) / outS : 1), 0, 1);
      const peak = peakBetween(sourceS, sourceS + pace / view.scale);
      const reach = Math.max(0.5, fade * peak ** 0.6 * height * 0.44); // so that a quiet stem still has a shape
      pen.fillRect(x, height / 2 - reach, 1, 2 * reach);
    }
  }

  function draw() {
    const { pen, width, height } = penFor(canvas);
    for (const { x, beat } of gridLines(grid, view)) {
      pen.fillStyle = beat === 1 ? "#ffffff20" : "#ffffff0a";
      pen.fillRect(x, 0, 1, height);
    }
    pen.fillStyle = getComputedStyle(canvas).color;
    for (const clip of peaks.length ? clips : []) drawClip(pen, width, height, clip);
  }

  const load = onChange(async (name) => {
    wanted = name;
    const response = name && (await fetch(address("preview", { path: name })).catch(() => null));
    const bytes = new Uint8Array(response?.ok ? await response.arrayBuffer() : 0);
    if (name !== wanted) return;
    peaks = bytes;
    draw();
  });
  const take = onChange((now) => {
    clips = now;
    draw();
  });
  new ResizeObserver(draw).observe(canvas);
  return { canvas, draw, load, take };
}
