// The studio's play button, loop, clock and playhead.

import { $, clamp, clock, setPressed, setText } from "./dom.js";
import { place } from "./viewport.js";

export function transport({ remix, player, grid, view }) {
  /** @type {number[] | null} The beats between which a part was last dragged out. Without one, all is looped. */
  let part = null;
  let wasInView = true;

  function markLoop() {
    setPressed($("loop"), Boolean(player.loop));
    place($("loop-part"), (player.loop?.start ?? 0) / player.rate, (player.loop?.stop ?? 0) / player.rate);
  }

  function setLoop(isOn) {
    const [start, stop] = part?.map((count) => clamp(Math.round(grid.secondsAt(count) * player.rate), 0, player.frames)) ?? [0, 0];
    const loop = isOn ? (start < stop ? { start, stop } : { start: 0, stop: player.frames }) : null;
    if (JSON.stringify(loop) !== JSON.stringify(player.loop)) player.setLoop(loop);
    markLoop();
  }

  // To go outside the loop ends it.
  function seek(seconds) {
    const frame = Math.round(seconds * player.rate);
    if (player.loop && (frame < player.loop.start || frame >= player.loop.stop)) setLoop(false);
    player.seek(frame);
    view.reveal(player.seconds);
  }

  function loopOver(startS, stopS) {
    part = [grid.countAt(startS), grid.countAt(stopS)];
    setLoop(true);
  }

  // The view turns the page after the playhead, unless it was scrolled away from it.
  function draw() {
    const { seconds } = player;
    if (player.isPlaying && wasInView) view.reveal(seconds);
    wasInView = isInView();
    $("playhead").hidden = !wasInView;
    $("playhead").style.translate = `${Math.round(view.x(seconds))}px`;
    setText($("bars"), grid.position(seconds));
    setText($("clock"), `${clock(seconds)} / ${clock(player.frames / player.rate)}`);
    setText($("transport"), player.isPlaying ? "❚❚ Pause" : "▶ Play");
    if ($("ruler").ariaValueText !== $("bars").textContent) {
      Object.assign($("ruler"), { ariaValueNow: grid.beatAt(seconds).bar, ariaValueText: $("bars").textContent });
    }
  }

  const isInView = () => player.seconds >= view.fromS && player.seconds <= view.untilS;
  $("transport").onclick = () => (player.isPlaying ? player.pause() : player.play());
  $("rewind").onclick = () => seek((player.loop?.start ?? 0) / player.rate);
  $("loop").onclick = () => setLoop(!player.loop);
  view.listeners.push(() => (wasInView = isInView()));
  remix.listeners.push((isAnother) => {
    if (isAnother) {
      part = null;
      player.pause();
      player.seek(0);
    }
    setLoop(!isAnother && Boolean(player.loop));
  });
  return { draw, seek, loopOver, markLoop };
}
