// The remix's bars and beats, and snapping to them.

import { $, clamp } from "./dom.js";

const HAIR_S = 1e-3;

export class Grid {
  /** @type {{s: number, bar: number, place: number}[]} Bars before the first count down from 0. */
  beats = [];

  take(beats, firstBarS) {
    let bar = -beats.filter(([s, place]) => place === 1 && s < firstBarS - HAIR_S).length;
    this.beats = beats.map(([s, place]) => ({ s, place, bar: place === 1 ? ++bar : bar }));
  }

  beatAt(seconds) {
    return this.beats.findLast(({ s }) => s <= seconds + HAIR_S) ?? { s: 0, bar: 0, place: 1 };
  }

  // Beats since the first bar, which stay the same when the tempo changes.
  countAt(seconds) {
    const index = clamp(this.beats.findLastIndex(({ s }) => s <= seconds), 0, this.beats.length - 2);
    return index - this.#first + (seconds - this.beats[index].s) / (this.beats[index + 1].s - this.beats[index].s);
  }

  secondsAt(count) {
    const index = clamp(Math.floor(count) + this.#first, 0, this.beats.length - 2);
    return this.beats[index].s + (count + this.#first - index) * (this.beats[index + 1].s - this.beats[index].s);
  }

  // Such as 12.3, for the third beat of bar 12.
  position(seconds) {
    const { bar, place } = this.beatAt(seconds);
    return `${bar}.${place}`;
  }

  // The nearest line from `leastS` on.
  snap(seconds, leastS = -Infinity) {
    const lines = this.#lines.filter((s) => s >= leastS - HAIR_S);
    const nearer = (best, s) => (Math.abs(s - seconds) < Math.abs(best - seconds) ? s : best);
    return lines.length ? lines.reduce(nearer) : Math.max(seconds, leastS);
  }

  // As `snap`, but the very start counts too, as it may come before the first bar.
  snapPlace(seconds) {
    const line = this.snap(seconds);
    return seconds < line / 2 ? 0 : Math.max(0, line);
  }

  // The line after or before that one. With no snapping, a hundredth of a second away.
  beside(seconds, direction) {
    const line = direction > 0 ? this.#lines.find((s) => s > seconds + HAIR_S) : this.#lines.findLast((s) => s < seconds - HAIR_S);
    return line ?? seconds + direction / 100;
  }

  get #first() {
    return this.beats.findIndex(({ bar }) => bar === 1);
  }

  get #lines() {
    const to = $("snap").value;
    return this.beats.filter(({ place }) => to === "beat" || (to === "bar" && place === 1)).map(({ s }) => s);
  }
}
