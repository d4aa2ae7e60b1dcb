// The part of the timeline that is in view: scrolling and zooming. CSS places things by --from and --scale.

import { $, clamp } from "./dom.js";

const MOST_PIXELS_A_SECOND = 600;
// At first, so that the chords can be read.
const USUAL_PIXELS_A_SECOND = 24;
const ZOOM_STEP = 1.6;
const SPARE_SHARE = 1.04;

// Gives an element its place on the timeline.
export function place(element, startS, endS) {
  element.style.setProperty("--start", startS);
  element.style.setProperty("--end", endS);
}

// Clears a canvas, and returns a pen that draws on it in CSS pixels.
export function penFor(canvas) {
  const [width, height] = [canvas.clientWidth, canvas.clientHeight];
  Object.assign(canvas, { width: Math.round(width * devicePixelRatio), height: Math.round(height * devicePixelRatio) });
  const pen = canvas.getContext("2d");
  pen.scale(devicePixelRatio, devicePixelRatio);
  return { pen, width, height };
}

export class Viewport {
  fromS = 0;
  /** In pixels a second. */
  scale = USUAL_PIXELS_A_SECOND;
  listeners = [];
  #lengthS = 1;
  #isAsOpened = true;
  #scrolledTo = 0;
  #playheadS;

  constructor(playheadS) {
    this.#playheadS = playheadS;
    $("zoom-in").onclick = () => this.zoom(ZOOM_STEP);
    $("zoom-out").onclick = () => this.zoom(1 / ZOOM_STEP);
    $("zoom-fit").onclick = () => this.#choose(0, this.#fittingScale);
    $("scroller").onscroll = () => {
      const { scrollLeft } = $("scroller");
      if (Math.abs(scrollLeft - this.#scrolledTo) >= 1) this.#choose(scrollLeft / this.scale, this.scale);
    };
    $("arrangement").addEventListener("wheel", (event) => this.#wheel(event), { passive: false });
    new ResizeObserver(() => this.setLength(this.#lengthS)).observe($("ruler"));
  }

  get width() {
    return $("ruler").clientWidth;
  }

  get untilS() {
    return this.fromS + this.width / this.scale;
  }

  x(seconds) {
    return (seconds - this.fromS) * this.scale;
  }

  secondsAt({ clientX }) {
    return this.fromS + (clientX - $("ruler").getBoundingClientRect().left) / this.scale;
  }

  setLength(lengthS, isAnotherRemix = false) {
    this.#lengthS = lengthS;
    this.#isAsOpened ||= isAnotherRemix;
    const scale = this.#isAsOpened ? Math.max(this.#fittingScale, USUAL_PIXELS_A_SECOND) : this.scale;
    this.#set(isAnotherRemix ? 0 : this.fromS, scale);
  }

  // Once the user works in it, it no longer zooms by itself.
  hold() {
    this.#isAsOpened = false;
  }

  reveal(seconds) {
    if (seconds < this.fromS || seconds > this.untilS) this.#set(seconds - 20 / this.scale, this.scale);
  }

  zoom(factor, aboutS = clamp(this.#playheadS(), this.fromS, this.untilS)) {
    const scale = clamp(this.scale * factor, Math.min(this.scale, this.#fittingScale / 2), MOST_PIXELS_A_SECOND);
    this.#choose(aboutS - this.x(aboutS) / scale, scale);
  }

  get #fittingScale() {
    return Math.min(MOST_PIXELS_A_SECOND, this.width / (SPARE_SHARE * this.#lengthS));
  }

  #wheel(event) {
    const sideways = event.shiftKey ? event.deltaX || event.deltaY : Math.abs(event.deltaX) > Math.abs(event.deltaY) && event.deltaX;
    if (event.ctrlKey || event.metaKey) this.zoom(ZOOM_STEP ** clamp(-event.deltaY / 100, -1, 1), this.secondsAt(event));
    else if (sideways) this.#choose(this.fromS + sideways / this.scale, this.scale);
    else return;
    event.preventDefault();
  }

  #choose(fromS, scale) {
    this.hold();
    this.#set(fromS, scale);
  }

  // It reaches half a view beyond the end, for clips to be moved into.
  #set(fromS, scale) {
    if (!this.width) return;
    const reach = Math.max(this.width, this.#lengthS * scale + this.width / 2);
    this.scale = scale;
    this.fromS = clamp(fromS, 0, (reach - this.width) / scale);
    $("arrangement").style.setProperty("--from", this.fromS);
    $("arrangement").style.setProperty("--scale", `${scale}px`);
    $("scroller").firstElementChild.style.width = `${reach}px`;
    $("scroller").scrollLeft = this.fromS * scale;
    this.#scrolledTo = $("scroller").scrollLeft;
    for (const listener of this.listeners) listener();
  }
}
