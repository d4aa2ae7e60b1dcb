// What was found in a track's song, and the corrections to it.

import { $, make, onChange, setPressed, setText, signed } from "./dom.js";
import { KEYS, chooser, engraved, tenths } from "./fields.js";

const SEMITONES = Array.from({ length: 25 }, (_, step) => [12 - step, step === 12 ? "As recorded" : `${signed(12 - step)} st`]);
const COUNTED_BPM = { least: 30, most: 400 };

export function found(remix) {
  const set = (key, value) => remix.set(remix.shown, key, value);
  const song = () => remix.timeline.strips[remix.shown].song;
  const showKey = chooser($("song-key"), (key) => set("source_key", key));
  const showPitch = chooser($("song-pitch"), (value) => set("transpose_semitones", value === "auto" ? value : Number(value)));
  $("follows-tempo").onchange = () => set("source_bpm", $("follows-tempo").checked ? "auto" : null);
  $("count-half").onclick = () => set("source_bpm", `about ${Math.round(song().bpm / 2)}`);
  $("count-double").onclick = () => set("source_bpm", `about ${Math.round(song().bpm * 2)}`);

  const listBeats = onChange((beatsS, chosenS) => {
    const button = (atS, place) =>
      make("button", { "aria-label": `Start the bars on beat ${place + 1}`, title: `At ${atS.toFixed(2)} s in the song`, onclick: () => set("downbeat_s", place ? atS : null) }, String(place + 1));
    const buttons = beatsS.map(button);
    for (const [place, each] of buttons.entries()) setPressed(each, chosenS === null ? !place : beatsS[place] === chosenS);
    $("downbeats").replaceChildren(...buttons);
  });

  return ({ kind, song: heard, written, semitones }) => {
    $("found").hidden = kind !== "track";
    if (kind !== "track") return;
    const { bpm, key } = heard;
    setText($("song-name"), heard.name);
    setText($("song-bpm"), bpm ? `${tenths(bpm)} BPM` : remix.studio.is_finished ? "No beat" : "Listening…");
    $("count-half").disabled = !(bpm / 2 >= COUNTED_BPM.least);
    $("count-double").disabled = !(bpm && bpm * 2 <= COUNTED_BPM.most);
    $("follows-tempo").checked = written.source_bpm !== null;
    listBeats(heard.first_bar_beats_s, written.downbeat_s);
    $("downbeat-row").hidden = !heard.first_bar_beats_s.length;
    showKey([["", key && !written.source_key ? `heard: ${engraved(key)}` : "as heard"], ...KEYS], written.source_key ? (key ?? written.source_key) : "");
    const follows = written.transpose_semitones === "auto" ? `Follow the key: ${semitones > 0 ? "+" : ""}${tenths(semitones)} st` : "Follow the key";
    showPitch([["auto", follows], ...SEMITONES], written.transpose_semitones ?? 0);
  };
}
