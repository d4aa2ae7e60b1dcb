// Plays a ring on the audio thread.

import { Ring } from "./ring.js";

const scope = /** @type {any} */ (globalThis);
const BLOCKS_A_CALL = 12;

class Playout extends scope.AudioWorkletProcessor {
  #ring = new Ring(scope.sampleRate);
  #blocks = 0;

  constructor() {
    super();
    this.port.onmessage = ({ data }) => this.#ring.take(data);
  }

  process(_, [output]) {
    // Some browsers' `currentFrame` stands still for a block now and then.
    this.#ring.playInto(output, Math.max(scope.currentFrame, this.#ring.next));
    if (++this.#blocks % BLOCKS_A_CALL === 0) this.port.postMessage(null);
    return true;
  }
}

scope.registerProcessor("playout", Playout);
