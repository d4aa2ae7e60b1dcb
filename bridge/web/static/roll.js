// The scrolling piano roll: the past on the left of the line, the targets to come on its right.

import { clamp, isBlack, noteName, noteOf } from "./dom.js";

const PAST_S = 3.5;
const FUTURE_S = 4.5;
const FEWEST_ROWS = 19;
const MOST_ROWS = 40;
const MARGIN_ROWS = 5;
const FEWEST_SUNG_FRAMES = 15;
const EASING = 0.08;
const LEAP_SEMITONES = 6;

export function roll(canvas) {
  const pen = canvas.getContext("2d");
  let frames = []; // [seconds, Hz, key]
  let centre = 60;
  let rowCount = FEWEST_ROWS;

  function take(recent) {
    if (recent.length && recent.at(-1)[0] < frames.at(-1)?.[0]) frames = []; // a new chain
    const newest = frames.at(-1)?.[0] ?? -1;
    frames.push(...recent.filter(([seconds]) => seconds > newest));
    frames = frames.filter(([seconds]) => seconds > newest - PAST_S);
  }

  // Takes in the target and the sung line, less its stray frames. It moves only when one of them nears an edge.
  function fit(focus, line) {
    const sorted = line.length < FEWEST_SUNG_FRAMES ? [] : line.sort((a, b) => a - b);
    const stray = Math.floor(sorted.length / 10);
    const reach = MOST_ROWS - 2 * MARGIN_ROWS;
    const low = clamp(sorted[stray] ?? focus, focus - reach, focus);
    const high = clamp(sorted.at(-1 - stray) ?? focus, focus, low + reach);
    rowCount += EASING * (Math.max(FEWEST_ROWS, high - low + 2 * MARGIN_ROWS) - rowCount);
    if (Math.max(high - centre, centre - low) > rowCount / 2 - MARGIN_ROWS) centre += EASING * ((low + high) / 2 - centre);
  }

  // `coming` holds [note, start, end], in seconds from now.
  return (recent, coming, { a4_hz: a4 = 440, transpose_semitones: transpose = 0, fold_octaves: folds = false }) => {
    take(recent);
    if (!canvas.clientWidth) return;
    const [width, height] = [canvas.clientWidth, canvas.clientHeight];
    canvas.width = width * devicePixelRatio;
    canvas.height = height * devicePixelRatio;
    pen.scale(devicePixelRatio, devicePixelRatio);
    const [now = 0, newestHz = 0] = frames.at(-1) ?? [];
    const sung = (hz, key) => {
      const near = key === null ? centre : key + transpose;
      const octaves = folds && (key !== null || coming.length) ? Math.round((noteOf(hz, a4) - near) / 12) : 0;
      return noteOf(hz, a4) - 12 * octaves;
    };
    const focus = coming.length ? coming[0][0] + transpose : newestHz ? noteOf(newestHz, a4) : centre;
    fit(focus, frames.filter(([, hz]) => hz).map(([, hz, key]) => sung(hz, key)));
    const row = height / rowCount;
    const x = (seconds) => (width * (seconds + PAST_S)) / (PAST_S + FUTURE_S);
    const y = (note) => height / 2 - (note - centre) * row;
    const bar = (note, start, end, colour) => {
      pen.fillStyle = colour;
      pen.fillRect(x(start), y(note + 0.5) + 0.5, x(end) - x(start), row - 1);
    };
    const rows = Array.from({ length: Math.ceil(rowCount) + 2 }, (_, step) => Math.round(centre - rowCount / 2 - 1) + step);

    for (const note of rows) bar(note, -PAST_S, FUTURE_S, isBlack(note) ? "#121419" : "#1b1f27");
    for (const [seconds, , key] of frames) if (key !== null) bar(key + transpose, seconds - now - 0.02, seconds - now, "#2d6b56");
    for (const [note, start, end] of coming) bar(note + transpose, Math.max(0, start), end - 0.03, "#3c9273");
    pen.fillStyle = "#9ba3b2";
    pen.fillRect(x(0), 0, 1, height);
    Object.assign(pen, { strokeStyle: "#fff", lineWidth: 2.5, lineJoin: "round" });
    pen.beginPath();
    let before = Number.NaN;
    for (const [seconds, hz, key] of frames) {
      const note = hz ? sung(hz, key) : Number.NaN;
      if (hz) pen[Math.abs(note - before) < LEAP_SEMITONES ? "lineTo" : "moveTo"](x(seconds - now), clamp(y(note), 2, height - 2));
      before = note;
    }
    pen.stroke();
    pen.fillStyle = "#171a20";
    pen.fillRect(0, 0, 34, height);
    Object.assign(pen, { fillStyle: "#9ba3b2", font: "11px system-ui, sans-serif", textBaseline: "middle" });
    for (const note of rows) if (row > 11 ? !isBlack(note) : [0, 7].includes(note % 12)) pen.fillText(noteName(note), 8, y(note));
  };
}
