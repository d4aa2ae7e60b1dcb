// Plays the tracks in sync. It fetches a few seconds at a time, so a long file costs no more memory than a short one.

import { address } from "./api.js";

const PIECE_S = 2;
const AHEAD_S = 3;
const LEAD_S = 0.15;
const LATE_MARGIN_S = 0.02;
const FADER_S = 0.01;
const FULL_SCALE = 16384;
const FRAME_BYTES = 4;

// Frames count along the remix. A piece is a stretch of them, with the time on the audio clock at which it plays.
export class Player {
  /** @type {{start: number, stop: number} | null} */
  loop = null;
  #pieces = [];
  #restingFrame = 0;
  #timer = 0;

  constructor(sampleRate, frames, count) {
    this.rate = sampleRate;
    this.frames = frames;
    this.context = new AudioContext({ sampleRate, latencyHint: "playback" });
    this.tracks = Array.from({ length: count }, () => this.#strip());
  }

  get isPlaying() {
    return this.#pieces.length > 0;
  }

  get frame() {
    const now = this.context.currentTime;
    const piece = this.#pieces.findLast((each) => each.when <= now) ?? this.#pieces[0];
    return piece ? piece.start + Math.min(piece.frames, Math.max(0, Math.round((now - piece.when) * this.rate))) : this.#restingFrame;
  }

  play() {
    if (this.isPlaying) return;
    this.context.resume();
    const { start, stop } = this.loop ?? { start: 0, stop: this.frames };
    const frame = this.#restingFrame >= start && this.#restingFrame < stop ? this.#restingFrame : start;
    this.#add(frame, Math.ceil((this.context.currentTime + LEAD_S) * this.rate) / this.rate);
    this.#timer = setInterval(() => this.#keepAhead(), 100);
  }

  pause() {
    this.#restingFrame = this.frame;
    clearInterval(this.#timer);
    for (const piece of this.#pieces.splice(0)) for (const source of piece.sources) source?.stop();
  }

  seek(frame) {
    const wasPlaying = this.isPlaying;
    this.pause();
    this.#restingFrame = frame;
    if (wasPlaying) this.play();
  }

  setLoop(loop) {
    this.loop = loop;
    this.seek(this.frame);
  }

  setGains(track, gains) {
    for (const [side, gain] of gains.entries()) {
      this.tracks[track].sides[side].gain.setTargetAtTime(gain, this.context.currentTime, FADER_S);
    }
  }

  setSound(track, sound) {
    if (sound?.name === this.tracks[track].sound?.name) return;
    this.tracks[track].sound = sound;
    for (const piece of this.#pieces) this.#fill(piece, track);
  }

  close() {
    this.pause();
    this.context.close();
  }

  #strip() {
    const input = new ChannelSplitterNode(this.context, { numberOfOutputs: 2 });
    const output = new ChannelMergerNode(this.context, { numberOfInputs: 2 });
    const sides = [0, 1].map((side) => {
      const gain = new GainNode(this.context, { gain: 0 });
      input.connect(gain, side).connect(output, 0, side);
      return gain;
    });
    output.connect(this.context.destination);
    return { input, sides, sound: /** @type {any} */ (null) };
  }

  #keepAhead() {
    const now = this.context.currentTime;
    const endOf = (piece) => piece.when + piece.frames / this.rate;
    while (this.#pieces.length > 1 && endOf(this.#pieces[0]) < now) this.#pieces.shift();
    for (let last = this.#pieces.at(-1); endOf(last) < now + AHEAD_S; last = this.#pieces.at(-1)) {
      const next = last.start + last.frames;
      if (!this.loop && next >= this.frames) {
        if (endOf(last) < now) this.pause();
        return;
      }
      this.#add(this.loop && next >= this.loop.stop ? this.loop.start : next, endOf(last));
    }
  }

  #add(start, when) {
    const frames = Math.min(PIECE_S * this.rate, (this.loop?.stop ?? this.frames) - start);
    const piece = { start, frames, when, sources: [] };
    this.#pieces.push(piece);
    for (const track of this.tracks.keys()) this.#fill(piece, track);
  }

  // What arrives late joins in at its place, so no track ever lags.
  async #fill(piece, track) {
    const { sound, input } = this.tracks[track];
    const buffer = await this.#fetched(sound, piece);
    if (!this.#pieces.includes(piece) || sound !== this.tracks[track].sound) return;
    const soonest = Math.ceil((this.context.currentTime + LATE_MARGIN_S) * this.rate) / this.rate;
    const when = Math.max(piece.when, soonest);
    piece.sources[track]?.stop(when);
    piece.sources[track] = new AudioBufferSourceNode(this.context, { buffer });
    piece.sources[track].connect(input);
    piece.sources[track].start(when, when - piece.when);
  }

  async #fetched(sound, { start, frames }) {
    const buffer = new AudioBuffer({ length: frames, numberOfChannels: 2, sampleRate: this.rate });
    const first = Math.max(start, sound?.start_frame ?? 0);
    const stop = Math.min(start + frames, sound ? sound.start_frame + sound.frames : 0);
    if (first >= stop) return buffer;
    const [from, to] = [first, stop].map((frame) => (frame - sound.start_frame) * FRAME_BYTES);
    const options = { headers: { Range: `bytes=${from}-${to - 1}` }, cache: /** @type {const} */ ("no-store") };
    const response = await fetch(address("preview", { path: `${sound.name}.pcm` }), options).catch(() => null);
    const samples = new Int16Array(response?.ok ? await response.arrayBuffer() : new ArrayBuffer(0));
    for (const side of [0, 1]) {
      const channel = buffer.getChannelData(side).subarray(first - start);
      for (let frame = 0; 2 * frame < samples.length; frame++) channel[frame] = samples[2 * frame + side] / FULL_SCALE;
    }
    return buffer;
  }
}
