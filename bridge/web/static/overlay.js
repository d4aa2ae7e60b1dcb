// The overlay. Its address may choose the parts, as in ?parts=preset,mute,level.

import { connect } from "./connection.js";
import { $, OVERLAY_PARTS, setFittedText } from "./dom.js";
import { decibels, FLOOR_DB } from "./meters.js";
import { needle } from "./needle.js";

const BARS = 44;
const asked = new URLSearchParams(location.search).get("parts")?.toLowerCase().split(/[ ,]+/);
const shows = (part) => (asked ?? OVERLAY_PARTS).includes(part);
const showPitch = needle($("needle"));
const pen = $("level").getContext("2d");
const heights = Array(BARS / 2).fill(0);

// The newest level is in the middle, and ripples outwards.
function showLevel(peak) {
  const share = (1 - decibels(peak) / FLOOR_DB) ** 2;
  if (!share && !heights.some(Boolean) && pen.lineCap === "round") return;
  heights.unshift(share);
  heights.pop();
  const { width, height } = pen.canvas;
  const step = width / BARS;
  pen.clearRect(0, 0, width, height);
  Object.assign(pen, { lineWidth: 0.55 * step, lineCap: "round" });
  heights.forEach((each, age) => {
    const reach = 0.5 + ((height - step) / 2) * Math.min(1, 1.3 * each) * (1 - (0.6 * age) / heights.length);
    pen.strokeStyle = `hsl(${34 + 6 * age} 90% 64%)`;
    pen.beginPath();
    for (const side of [-1, 1]) {
      const x = width / 2 + side * (age + 0.5) * step;
      pen.moveTo(x, height / 2 - reach);
      pen.lineTo(x, height / 2 + reach);
    }
    pen.stroke();
  });
}

function state({ playing = false, preset = "", chord = "", output = 0, pitch = null, muted = false }) {
  $("muted").hidden = !(muted && shows("mute"));
  $("preset").hidden = !shows("preset");
  $("level").hidden = !shows("level");
  $("badge").hidden = !playing || ["muted", "preset", "level"].every((id) => $(id).hidden);
  $("badge").classList.toggle("is-muted", !$("muted").hidden);
  $("needle").hidden = !(pitch && shows("pitch"));
  setFittedText($("preset"), preset.replaceAll("-", " "));
  setFittedText($("chord"), shows("chord") ? chord : "");
  showLevel(output);
  showPitch(pitch);
}

connect("/overlay/socket", { state, close: () => state({}) });
