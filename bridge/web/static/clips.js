// Which clips are chosen, and all that is done to them: by dragging, by buttons and by keys.

import { $, clamp, drag, onChange, setPressed } from "./dom.js";
import { tell } from "./notice.js";

const SHORTEST_S = 0.05;
const keyOf = ({ track, number }) => `${track} ${number}`;
const pairsOf = (clips) => clips.map(({ track, number }) => [track, number]);
const isUnder = (seconds) => (clip) => clip.start_s + SHORTEST_S <= seconds && seconds <= clip.end_s - SHORTEST_S;

export class Clips {
  listeners = [];
  #chosen = new Set();
  /** @type {((clip: any) => any[]) | null} What a drag would make of a chosen clip. */
  #preview = null;
  #desk;

  constructor(desk) {
    this.#desk = desk;
    const forget = onChange(() => this.#chosen.clear()); // once their numbers mean others
    desk.remix.listeners.push(() => {
      forget(desk.remix.studio.path, this.#all.map(keyOf));
      this.#draw();
    });
    $("split-clips").onclick = () => this.split();
    $("duplicate").onclick = () => this.duplicate();
    $("delete").onclick = () => this.remove();
    $("all-tracks").onclick = () => setPressed($("all-tracks"), $("all-tracks").ariaPressed !== "true");
  }

  // As they are to be drawn.
  onTrack(track) {
    const own = this.#all.filter((clip) => clip.track === track).map((clip) => ({ ...clip, isChosen: this.#chosen.has(keyOf(clip)) }));
    return own.flatMap((clip) => (clip.isChosen && this.#preview ? this.#preview(clip) : [clip]));
  }

  choose(clips) {
    this.#chosen = new Set(clips.map(keyOf));
    this.#draw();
  }

  chooseAll() {
    this.choose(this.#all);
  }

  // With `adds`, it joins the chosen ones or leaves them.
  pick(track, number, { adds = false, atS = NaN, onAllTracks = $("all-tracks").ariaPressed === "true" }) {
    const clip = this.#all.find((each) => each.track === track && each.number === number);
    if (!clip) return;
    const isThere = isUnder(Number.isNaN(atS) ? (clip.start_s + clip.end_s) / 2 : atS);
    const picked = [clip, ...this.#all.filter((each) => onAllTracks && each.track !== track && isThere(each))];
    const others = adds ? this.#taken.filter((each) => !picked.map(keyOf).includes(keyOf(each))) : [];
    this.choose(adds && this.#chosen.has(keyOf(clip)) ? others : [...others, ...picked]);
  }

  // A press on a clip. `grip` is "trim start", "fade end" or the like, and none for its body.
  press(area, down, track, number, grip) {
    const { view } = this.#desk;
    const wasChosen = this.#chosen.has(keyOf({ track, number }));
    const how = { adds: down.shiftKey, atS: view.secondsAt(down) };
    if (!wasChosen) this.pick(track, number, how);
    const held = this.#taken.find((each) => each.track === track && each.number === number);
    const [kind, edge] = grip?.split(" ") ?? [];
    const editAt = (event) => {
      const byS = view.secondsAt(event) - how.atS;
      if (kind === "trim") return this.#trimming(held, edge, byS);
      return kind === "fade" ? this.#fading(held, edge, byS) : this.#moving(how.atS, byS, event.altKey);
    };
    view.hold();
    drag(area, down, {
      click: () => wasChosen && this.pick(track, number, how),
      move: (event) => this.#show(editAt(event).preview),
      drop: (event) => editAt(event).save(),
      end: () => this.#show(null),
    });
  }

  // The chosen clips under the playhead, or else all that are there.
  split() {
    const atS = this.#playheadS;
    const chosen = this.#taken.filter(isUnder(atS));
    const cut = chosen.length ? chosen : this.#all.filter(isUnder(atS));
    if (cut.length) this.#doubling("split", cut, { at_s: atS });
    else tell("No clip is under the playhead. Click the ruler where it is to be split.", true);
  }

  // The copy follows after whole bars or beats, so that it keeps time.
  duplicate() {
    const [taken, { grid }] = [this.#taken, this.#desk];
    if (!taken.length) return;
    const firstS = Math.min(...taken.map((clip) => clip.start_s));
    const fromS = grid.snap(firstS);
    const afterS = fromS + Math.max(...taken.map((clip) => clip.end_s)) - firstS;
    this.#doubling("copy", taken, { from_s: fromS, to_s: grid.snap(afterS, afterS - SHORTEST_S) });
  }

  remove() {
    if (this.#taken.length) this.#save("remove", this.#taken);
  }

  nudge(direction) {
    const [[first], { grid }] = [this.#taken, this.#desk];
    if (!first) return;
    const fromS = grid.beside(grid.snap(first.start_s), 1);
    this.#moving(fromS, grid.beside(fromS, direction) - fromS, false).save();
  }

  // Of several, only those that are under it.
  trimToPlayhead(edge) {
    const under = this.#taken.filter(isUnder(this.#playheadS));
    const trimmed = this.#taken.length > 1 ? under : this.#taken;
    if (trimmed.length) this.#save("trim", trimmed, { edge, to_s: this.#playheadS });
  }

  fadeToPlayhead(edge) {
    const clip = this.#taken.find(isUnder(this.#playheadS));
    if (clip) this.#save("fade", this.#taken, { edge, length_s: Math.abs(this.#playheadS - clip[`${edge}_s`]) });
  }

  get #playheadS() {
    const { player, grid } = this.#desk;
    return player.isPlaying ? grid.snap(player.seconds) : player.seconds;
  }

  get #all() {
    const strips = this.#desk.remix.timeline?.strips ?? [];
    return strips.flatMap((strip, track) => (strip.clips ?? []).map((clip, number) => ({ ...clip, track, number })));
  }

  get #taken() {
    return this.#all.filter((clip) => this.#chosen.has(keyOf(clip)));
  }

  // By whole bars or beats, so that a pickup stays a pickup.
  #moving(heldS, byS, copies) {
    const [taken, { grid }] = [this.#taken, this.#desk];
    const fromS = grid.snap(heldS);
    const toS = grid.snap(fromS + byS, fromS - Math.min(...taken.map((clip) => clip.start_s)));
    const moved = (clip) => ({ ...clip, start_s: clip.start_s + toS - fromS, end_s: clip.end_s + toS - fromS, shift_s: toS - fromS });
    const times = { from_s: fromS, to_s: toS };
    return {
      preview: (clip) => (copies ? [{ ...clip, isChosen: false }, moved(clip)] : [moved(clip)]),
      save: () => toS !== fromS && (copies ? this.#doubling("copy", taken, times) : this.#save("move", taken, times)),
    };
  }

  #trimming(held, edge, byS) {
    const toS = this.#desk.grid.snapPlace(held[`${edge}_s`] + byS);
    const reach = (clip) => (edge === "start" ? [clip.earliest_s, clip.end_s - SHORTEST_S] : [clip.start_s + SHORTEST_S, clip.latest_s ?? Infinity]);
    return {
      preview: (clip) => [{ ...clip, [`${edge}_s`]: clamp(toS, reach(clip)[0], reach(clip)[1]) }],
      save: () => this.#save("trim", this.#taken, { edge, to_s: toS }),
    };
  }

  // A fade does not snap, as most are shorter than a beat.
  #fading(held, edge, byS) {
    const key = edge === "start" ? "fade_in_s" : "fade_out_s";
    const lengthS = clamp(held[key] + (edge === "start" ? byS : -byS), 0, held.end_s - held.start_s);
    return {
      preview: (clip) => [{ ...clip, [key]: lengthS }],
      save: () => this.#save("fade", this.#taken, { edge, length_s: +lengthS.toFixed(3) }),
    };
  }

  #save(what, clips, fields = {}) {
    this.#desk.view.hold();
    return this.#desk.remix.doAsDrawn(what, { clips: pairsOf(clips), ...fields });
  }

  // Each gets a new clip after it, and those are then the chosen ones.
  async #doubling(what, clips, fields) {
    if (!(await this.#save(what, clips, fields))) return;
    const earlier = (clip) => clips.filter(({ track, number }) => track === clip.track && number <= clip.number).length;
    await this.#desk.remix.drawn();
    this.choose(clips.map((clip) => ({ ...clip, number: clip.number + earlier(clip) })));
  }

  // After a drop, the preview stays until the answer is drawn.
  async #show(preview) {
    const { remix } = this.#desk;
    if (!preview && remix.isBusy) await remix.drawn();
    this.#preview = preview;
    this.#draw();
  }

  #draw() {
    $("duplicate").disabled = $("delete").disabled = !this.#taken.length;
    for (const listener of this.listeners) listener();
  }
}
