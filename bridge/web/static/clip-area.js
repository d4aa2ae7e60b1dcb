// A strip's part of the timeline, with a track's clips on it.

import { make, setPressed, setText } from "./dom.js";
import { place } from "./viewport.js";
import { waveform } from "./waveform.js";

const GRIPS = { "trim start": "Trim the start", "trim end": "Trim the end", "fade start": "Fade in", "fade end": "Fade out" };

export function clipArea(desk, track) {
  const { clips, grid, view, transport } = desk;
  const wave = waveform(desk);
  const list = make("div");
  const status = make("span", { class: "status" });
  const element = make("div", { class: "wave timed" }, wave.canvas, list, status);
  let name = "";
  let pressed = NaN;

  function newClip() {
    const grips = Object.entries(GRIPS).map(([grip, title]) => make("span", { class: grip, "data-grip": grip, title }));
    return make("div", { class: "clip", role: "button", tabindex: 0 }, ...grips);
  }

  // The elements are kept, and with them the focus.
  function drawClips() {
    const shown = clips.onTrack(track);
    while (list.children.length > shown.length) list.lastChild.remove();
    while (list.children.length < shown.length) list.append(newClip());
    for (const [index, clip] of shown.entries()) {
      const box = list.children[index];
      place(box, clip.start_s, clip.end_s);
      box.style.setProperty("--in", clip.fade_in_s);
      box.style.setProperty("--out", clip.fade_out_s);
      box.dataset.number = clip.number;
      box.ariaLabel = `Clip of ${name} from ${grid.position(clip.start_s)} to ${grid.position(clip.end_s)}`;
      setPressed(box, clip.isChosen);
    }
    wave.take(shown.map(({ isChosen: _, ...clip }) => clip));
  }

  const numberAt = ({ target }) => Number(target.closest(".clip")?.dataset.number);
  element.onpointerdown = (down) => {
    if (down.button) return;
    pressed = numberAt(down);
    if (pressed >= 0) return clips.press(element, down, track, pressed, down.target.dataset.grip);
    clips.choose([]);
    transport.seek(grid.snapPlace(view.secondsAt(down)));
  };
  element.ondblclick = (event) => clips.pick(track, pressed, { atS: view.secondsAt(event), onAllTracks: true });
  element.onkeydown = (event) => {
    if (event.key !== "Enter") return;
    clips.pick(track, numberAt(event), { adds: event.shiftKey });
    view.reveal(Number(event.target.style.getPropertyValue("--start")));
  };

  return {
    element,
    drawClips,
    drawWave: wave.draw,
    show(strip, note) {
      name = strip.name;
      wave.load(strip.peaks);
      setText(status, note);
      drawClips();
    },
  };
}
