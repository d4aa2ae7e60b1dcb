// The open remix as the app last showed it, and the queue through which all of the studio's commands go.

import { command } from "./api.js";

// These leave every clip and strip with its number.
const KEEPS_NUMBERS = ["set", "send", "pedal", "chord", "move", "fade"];

export class Remix {
  /** @type {any} */ studio = null;
  /** @type {any} */ timeline = null;
  /** @type {any} */ pedals = null;
  /** The strip whose pedals those are. */
  shown = 0;
  /** By strip: what a hand has moved, and the file does not have yet. */
  faders = {};
  /** By track's name: typed chords that were refused, and stay to be mended. */
  refusedChords = new Map();
  /** Each is called when there is something new to draw. */
  listeners = [];
  /** Called when the mix may sound different. */
  onSound = () => {};
  /** Resolves once that is heard. */
  whenHeard = () => Promise.resolve(undefined);
  #waiting = [];
  #afterDrawing = [];
  #isBusy = false;
  #wanted = 0;
  #updates = -1;
  /** @type {any} */ #answer = null;
  // The newest revision in which clips and strips have the same numbers: as last answered, and as drawn.
  #numbering = { revision: 0 };
  #drawnNumbering = this.#numbering;

  get isBusy() {
    return this.#isBusy;
  }

  // Runs `work` after all that was asked for before. Of a stream with one `key`, only the newest is run.
  inTurn(work, key = "") {
    return new Promise((resolve) => {
      if (key && this.#waiting.at(-1)?.key === key) this.#waiting.pop().resolve();
      this.#waiting.push({ work, key, resolve });
      if (!this.#isBusy) this.#work();
    });
  }

  // Gives the answer, or undefined if it is refused.
  do(what, fields = {}, key = "") {
    return this.inTurn(() => this.#send(what, fields), key);
  }

  // For a command that names things by their numbers. It is refused if those are no longer as drawn.
  doAsDrawn(what, fields) {
    const numbering = this.#drawnNumbering;
    return this.inTurn(() => this.#send(what, { ...fields, revision: numbering.revision }));
  }

  set(strip, key, value) {
    return this.do("set", { strip, key, value });
  }

  look() {
    return this.do("look", {}, "look");
  }

  show(strip) {
    this.#wanted = strip;
    return this.look();
  }

  // Resolves once all that is in the queue has been answered and drawn.
  drawn() {
    return new Promise((resolve) => (this.#isBusy ? this.#afterDrawing.push(resolve) : resolve(undefined)));
  }

  // With the small part that the socket brings.
  follow(studio) {
    if (this.#hear(studio)) this.look();
  }

  moveFader(strip, key, value) {
    if (this.faders[strip]?.[key] === value) return;
    this.faders[strip] = { ...this.faders[strip], [key]: value };
    this.onSound();
  }

  saveFader(strip, key, value) {
    this.moveFader(strip, key, value);
    const save = async () => {
      await this.whenHeard(); // saving would hold the sound up
      const isSaved = await this.#send("set", { strip, key, value });
      if (this.faders[strip]?.[key] === value) delete this.faders[strip][key];
      if (!isSaved) this.onSound();
    };
    return this.inTurn(save, `fader ${strip} ${key}`);
  }

  saveChords(strip, value) {
    const { name } = this.timeline.strips[strip];
    return this.inTurn(async () => {
      if (await this.#send("set", { strip, key: "chords", value })) this.refusedChords.delete(name);
      else this.refusedChords.set(name, value);
    });
  }

  #hear(studio) {
    const isNew = Boolean(studio) && studio.updates !== this.#updates;
    if (!isNew) return false;
    this.#updates = studio.updates;
    this.onSound();
    return true;
  }

  async #send(what, fields) {
    const shown = this.#wanted;
    const answer = await command({ type: "studio", do: what, shown, ...fields });
    if (!answer?.studio) return answer;
    const steps = answer.studio.revision - this.#numbering.revision;
    if (steps === 1 && KEEPS_NUMBERS.includes(what)) this.#numbering.revision++;
    else if (steps) this.#numbering = { revision: answer.studio.revision };
    this.#answer = { ...answer, shown };
    this.#hear(answer.studio);
    return answer;
  }

  async #work() {
    this.#isBusy = true;
    while (this.#waiting.length) {
      const { work, resolve } = this.#waiting.shift();
      resolve(await work());
    }
    this.#isBusy = false;
    this.#draw();
    for (const resolve of this.#afterDrawing.splice(0)) resolve();
  }

  // Only once the queue is empty, or an older answer would pull a control back. After a refusal too.
  #draw() {
    if (!this.#answer) return;
    const isAnother = this.#answer.studio.path !== this.studio?.path;
    if (isAnother) {
      this.faders = {};
      this.refusedChords.clear();
    }
    Object.assign(this, this.#answer);
    this.#drawnNumbering = this.#numbering;
    if (this.timeline && !this.pedals) {
      this.shown = 0;
      this.show(0);
    }
    for (const listener of this.listeners) listener(isAnother);
  }
}
