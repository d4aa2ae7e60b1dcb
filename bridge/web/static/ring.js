// The samples that are about to be played, by their place on the audio clock. Stretches of the mix are written in.
// A stretch fades in over what is there, and out again. So where nothing has changed no seam is heard,
// and if the next one is late, the older sound plays on.

const LENGTH_S = 4;

export class Ring {
  /** The first frame that has not been played. */
  next = 0;
  #sides;

  constructor(rate) {
    this.#sides = [0, 1].map(() => new Float32Array(LENGTH_S * rate));
  }

  take({ hushes, at, sides, fade }) {
    if (hushes) this.#hush(fade);
    if (sides) this.#write(at, sides, fade);
  }

  playInto(output, first) {
    for (const [side, ring] of this.#sides.entries()) {
      for (let frame = 0; frame < output[side].length; frame++) {
        const place = (first + frame) % ring.length;
        output[side][frame] = ring[place];
        ring[place] = 0;
      }
    }
    this.next = first + output[0].length;
  }

  // What comes late joins in at its place.
  #write(at, sides, fade) {
    const [first, stop] = [Math.max(at, this.next), at + sides[0].length];
    for (const [side, ring] of this.#sides.entries()) {
      for (let frame = first; frame < stop; frame++) {
        const share = Math.min(1, (frame - first + 1) / fade, (stop - frame) / fade);
        ring[frame % ring.length] += share * (sides[side][frame - at] - ring[frame % ring.length]);
      }
    }
  }

  #hush(fade) {
    for (const ring of this.#sides) {
      const last = Array.from({ length: fade }, (_, step) => ring[(this.next + step) % ring.length] * (1 - step / fade));
      ring.fill(0);
      for (const [step, sample] of last.entries()) ring[(this.next + step) % ring.length] = sample;
    }
  }
}
