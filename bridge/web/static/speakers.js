// The browser's audio output, which plays a ring.

import { Ring } from "./ring.js";

const BLOCK_FRAMES = 2048;

// `send` is there once it can play, and `leadS` is how far ahead of the clock a sound must be sent.
// `askForMore` is called by the audio clock, as a hidden tab's timers are slowed down.
export function speakers(rate, askForMore) {
  const context = new AudioContext({ sampleRate: rate, latencyHint: "interactive" });
  /** @type {any} */
  const output = { context, send: null, leadS: 0.03 };

  async function onTheAudioThread() {
    await context.audioWorklet.addModule("playout.js");
    if (context.state === "closed") return;
    output.node = new AudioWorkletNode(context, "playout", { numberOfInputs: 0, outputChannelCount: [2] });
    output.node.port.onmessage = askForMore;
    output.node.connect(context.destination);
    output.send = (order) => output.node.port.postMessage(order, order.sides?.map((side) => side.buffer) ?? []);
  }

  // A page that comes from another computer, as on a tablet, is given no audio thread.
  function onThisThread() {
    const ring = new Ring(rate);
    output.node = context.createScriptProcessor(BLOCK_FRAMES, 0, 2);
    output.node.onaudioprocess = ({ outputBuffer, playbackTime }) => {
      const due = Math.round(playbackTime * rate);
      ring.playInto([0, 1].map((side) => outputBuffer.getChannelData(side)), due > ring.next + 2 * BLOCK_FRAMES ? due : ring.next);
      askForMore();
    };
    output.node.connect(context.destination);
    output.send = (order) => ring.take(order);
    output.leadS += (2 * BLOCK_FRAMES) / rate;
  }

  if (context.audioWorklet) onTheAudioThread();
  else onThisThread();
  return output;
}
