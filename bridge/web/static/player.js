// Plays the mix that the app makes, asking for a little at a time. It does no mixing of its own.

import { askForSound } from "./api.js";
import { clamp } from "./dom.js";
import { tell } from "./notice.js";
import { speakers } from "./speakers.js";

const AHEAD_S = 1;
const PIECE_S = 0.15;
// After a change, a short piece comes soonest. It must last until the next one is there.
const FRESH_S = { least: 0.08, most: 0.3 };
// A fader that keeps moving would use up all that is ahead.
const RESERVE_S = { low: 0.3, refilled: 0.45 };
const FIRST_PIECE_S = 0.3;
const FADE_S = 0.005;
const RETRY_MS = 500;
const PATIENCE_MS = 250;

// A `frame` counts along the remix, and a `tick` is a frame on the audio clock.
export class Player {
  rate = 48000;
  frames = 0;
  isPlaying = false;
  /** @type {{start: number, stop: number} | null} */
  loop = null;
  /** @type {{tick: number, frame: number} | null} Where the two meet. It is set once the first sound is there. */
  #anchor = null;
  /** @type {any} */
  #output = null;
  #restingFrame = 0;
  #pieces = [];
  #freshUntil = 0;
  #filledUntil = 0;
  #isOutdated = false;
  #freshTookS = 0;
  #starts = 0;
  #isAsking = false;
  #problem = "";
  #onCaughtUp = (_) => {};
  #faders;

  // `faders` gives what a hand has moved, and the remix does not have yet.
  constructor(faders) {
    this.#faders = faders;
  }

  get frame() {
    return this.#anchor ? Math.min(this.frames, this.#frameAt(this.#now)) : this.#restingFrame;
  }

  get seconds() {
    return this.frame / this.rate;
  }

  // Each strip's level at this moment.
  get peaks() {
    const now = this.#anchor ? this.#now : -1;
    const piece = this.#pieces.findLast(({ from, until }) => from <= now && now < until);
    return piece?.peaks.map((each) => each[Math.floor((now - piece.from) / piece.meterFrames)] ?? 0) ?? [];
  }

  setLength(rate, frames) {
    if (rate !== this.rate) {
      const [seconds, wasPlaying] = [this.seconds, this.isPlaying];
      this.pause();
      this.#output?.context.close();
      [this.#output, this.loop, this.rate, this.frames] = [null, null, rate, frames];
      this.#restingFrame = Math.round(seconds * rate);
      if (wasPlaying) this.play();
    }
    this.frames = frames;
    this.#restingFrame = Math.min(this.#restingFrame, frames);
    if (this.loop && this.loop.start >= frames) this.setLoop(null);
  }

  play() {
    if (this.isPlaying || !this.frames) return;
    this.#output ??= speakers(this.rate, () => this.#keepAhead());
    this.#output.context.resume();
    this.isPlaying = true;
    this.#problem = "";
    const { start, stop } = this.loop ?? { start: 0, stop: this.frames };
    this.seek(this.#restingFrame >= start && this.#restingFrame < stop ? this.#restingFrame : start);
  }

  pause() {
    this.isPlaying = false;
    this.seek(this.frame);
    this.#output?.send?.({ hushes: true, fade: this.#count(FADE_S) });
  }

  seek(frame) {
    this.#restingFrame = clamp(Math.round(frame), 0, this.frames);
    this.#anchor = null;
    this.#pieces = [];
    this.#starts++;
    this.#keepAhead();
  }

  setLoop(loop) {
    const frame = this.frame;
    if (this.#anchor) this.#anchor = { tick: this.#now, frame };
    this.loop = loop;
    if (loop && (frame < loop.start || frame >= loop.stop)) this.seek(loop.start);
    else this.refresh();
  }

  // The mix has changed.
  refresh() {
    this.#isOutdated = true;
    this.#keepAhead();
  }

  // Resolves once the newest change is on its way to the speakers, or has taken too long.
  caughtUp() {
    return new Promise((resolve) => {
      if (!this.#anchor || !(this.#isOutdated || this.#isAsking)) return resolve(undefined);
      this.#onCaughtUp = resolve;
      setTimeout(resolve, PATIENCE_MS);
    });
  }

  get #now() {
    return this.#count(this.#output.context.currentTime);
  }

  #count(seconds) {
    return Math.round(seconds * this.rate);
  }

  #frameAt(tick) {
    const [anchor, loop] = [this.#anchor, this.loop];
    const frame = anchor ? anchor.frame + Math.max(0, tick - anchor.tick) : this.#restingFrame;
    return loop && frame >= loop.stop ? loop.start + ((frame - loop.stop) % (loop.stop - loop.start)) : frame;
  }

  // One request at a time, so that a fresh one has little to wait for.
  async #keepAhead() {
    if (!this.isPlaying || !this.#output.send || this.#isAsking) return;
    if (this.#anchor && !this.loop && this.frame >= this.frames) return this.pause();
    const wanted = this.#anchor ? this.#nextStretch() : { tick: 0, length: this.#count(FIRST_PIECE_S), isFresh: false };
    if (!wanted) return;
    this.#isAsking = true;
    try {
      await this.#fill(wanted);
      this.#problem = "";
    } catch (error) {
      const { message } = /** @type {Error} */ (error);
      if (message !== this.#problem && this.isPlaying) tell(message, true);
      this.#problem = message;
      await new Promise((resolve) => setTimeout(resolve, RETRY_MS));
    }
    this.#isAsking = false;
    if (!this.#isOutdated) this.#onCaughtUp(undefined);
    this.#keepAhead();
  }

  #nextStretch() {
    const [now, isFresh] = [this.#now, this.#isOutdated];
    const soonest = Math.max(now + 2 * this.#count(FADE_S), this.#anchor?.tick ?? 0);
    if (isFresh) this.#freshUntil = soonest;
    const tick = Math.max(this.#freshUntil, soonest);
    if (tick > now + this.#count(AHEAD_S) || (!this.loop && this.#frameAt(tick) >= this.frames)) return null;
    const isLow = this.#filledUntil < now + this.#count(RESERVE_S.low);
    const freshS = isLow ? RESERVE_S.refilled : clamp(3 * this.#freshTookS + this.#output.leadS, FRESH_S.least, FRESH_S.most);
    return { tick, length: this.#count(isFresh ? freshS : PIECE_S), isFresh };
  }

  // A piece has a fade's length to spare at each end, which overlaps its neighbours.
  async #fill({ tick, length, isFresh }) {
    const [starts, askedMs, fade] = [this.#starts, performance.now(), this.#count(FADE_S)];
    const frame = this.#frameAt(tick);
    const frames = Math.max(1, Math.min(length, (this.loop?.stop ?? this.frames) - frame));
    const first = Math.max(0, frame - fade);
    this.#isOutdated = false;
    const sound = await askForSound(first, frame + frames + fade - first, this.#faders());
    if (starts !== this.#starts) return;
    if (isFresh) this.#freshTookS = (performance.now() - askedMs) / 1000;
    const isFirst = !this.#anchor;
    const at = isFirst ? this.#now + this.#count(this.#output.leadS) : tick;
    this.#anchor ??= { tick: at, frame };
    const sides = sound.sides.map((side) => {
      const padded = new Float32Array(frames + 2 * fade);
      padded.set(side, padded.length - side.length);
      return padded;
    });
    this.#output.send({ hushes: isFirst, at: at - fade, sides, fade });
    this.#freshUntil = at + frames;
    this.#filledUntil = Math.max(isFirst ? 0 : this.#filledUntil, this.#freshUntil);
    const piece = { from: at - (frame - first), until: at + frames, peaks: sound.peaks, meterFrames: sound.meter_frames };
    this.#pieces = [...this.#pieces.filter(({ until }) => until > this.#now), piece];
  }
}
