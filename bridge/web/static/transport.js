// The studio's play button, clock, ruler and loop. A click on a waveform seeks, and a drag loops.

import { $, clamp, clock, isShown, isTyping, make, setPressed, setText } from "./dom.js";

const DRAG_PIXELS = 6;
const SHORTEST_LOOP_S = 0.25;
const TICKS_S = [1, 2, 5, 10, 15, 30, 60, 120, 300, 600, 1800, 3600];
const PIXELS_A_TICK = 70;

export function transport() {
  let player;
  let part;
  const share = (frame) => `${(100 * frame) / player.frames}%`;

  function draw() {
    if (!player || !isShown($("desk"))) return;
    $("desk").style.setProperty("--at", share(player.frame));
    setText($("clock"), `${clock(player.frame / player.rate)} / ${clock(player.frames / player.rate)}`);
    setText($("transport"), player.isPlaying ? "❚❚ Pause" : "▶ Play");
  }

  function drawRuler() {
    if (!player) return;
    const lengthS = player.frames / player.rate;
    const stepS = TICKS_S.find((each) => (each / lengthS) * $("ruler").clientWidth > PIXELS_A_TICK) ?? lengthS;
    const ticks = Array.from({ length: Math.ceil(lengthS / stepS - 0.5) }, (_, count) => {
      const tick = make("span", {}, clock(count * stepS));
      tick.style.left = share(count * stepS * player.rate);
      return tick;
    });
    $("ruler").replaceChildren(...ticks);
  }

  function mark(chosen) {
    $("desk").style.setProperty("--from", share(chosen?.start ?? 0));
    $("desk").style.setProperty("--to", share(chosen?.stop ?? 0));
  }

  function setLoop(isOn) {
    player.setLoop(isOn ? (part ?? { start: 0, stop: player.frames }) : null);
    setPressed($("loop"), isOn);
    mark(player.loop);
  }

  $("desk").onpointerdown = (down) => {
    const area = down.target.closest(".wave, #ruler");
    if (!area || down.button) return;
    const { left, width } = area.getBoundingClientRect();
    const frameAt = (event) => Math.round(clamp((event.clientX - left) / width, 0, 1) * player.frames);
    function dragged(event) {
      const [start, stop] = [frameAt(down), frameAt(event)].sort((one, other) => one - other);
      const isLong = Math.abs(event.clientX - down.clientX) > DRAG_PIXELS && stop - start > SHORTEST_LOOP_S * player.rate;
      return isLong ? { start, stop } : null;
    }
    area.setPointerCapture(down.pointerId);
    area.onpointermove = (event) => mark(dragged(event) ?? player.loop);
    area.onpointerup = (event) => {
      const [chosen, frame] = [dragged(event), frameAt(down)];
      part = chosen ?? part;
      setLoop(Boolean(chosen) || (player.loop?.start <= frame && frame < player.loop?.stop));
      player.seek(chosen?.start ?? frame);
    };
    area.onlostpointercapture = () => {
      area.onpointermove = area.onpointerup = null;
      mark(player.loop);
    };
  };
  $("transport").onclick = () => (player.isPlaying ? player.pause() : player.play());
  $("rewind").onclick = () => player.seek(player.loop?.start ?? 0);
  $("loop").onclick = () => setLoop(!player.loop);
  addEventListener("keydown", (event) => {
    if (event.code !== "Space" || isTyping(event) || !isShown($("desk"))) return;
    if (document.activeElement?.matches("button:focus-visible, select")) return; // it is theirs
    event.preventDefault();
    $("transport").click();
  });
  new ResizeObserver(drawRuler).observe($("ruler"));
  setInterval(draw, 50);

  return (next) => {
    player = next;
    part = null;
    if (!player) return;
    setLoop(false);
    drawRuler();
  };
}
