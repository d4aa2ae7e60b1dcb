// A track's waveform, from the peaks that the app worked out.

import { address } from "./api.js";
import { make, onChange } from "./dom.js";

export function waveform(name) {
  const canvas = make("canvas", { role: "img", "aria-label": `Waveform of ${name}` });
  let peaks = new Uint8Array(0);
  let wanted;

  function draw() {
    const [width, height] = [canvas.clientWidth, canvas.clientHeight].map((each) => Math.round(each * devicePixelRatio));
    Object.assign(canvas, { width, height });
    const pen = canvas.getContext("2d");
    pen.fillStyle = getComputedStyle(canvas).color;
    for (let x = 0; x < width && peaks.length; x++) {
      const first = Math.floor((x * peaks.length) / width);
      const peak = Math.max(...peaks.subarray(first, Math.max(first + 1, ((x + 1) * peaks.length) / width)));
      const reach = Math.max(0.5, (peak / 255) ** 0.7 * height * 0.48); // so that a quiet stem still has a shape
      pen.fillRect(x, height / 2 - reach, 1, 2 * reach);
    }
  }

  const show = onChange(async (sound) => {
    wanted = sound;
    const response = sound && (await fetch(address("preview", { path: `${sound}.peaks` })).catch(() => null));
    const bytes = new Uint8Array(response?.ok ? await response.arrayBuffer() : 0);
    if (sound !== wanted) return;
    peaks = bytes;
    draw();
  });
  new ResizeObserver(draw).observe(canvas);
  return { canvas, show };
}
