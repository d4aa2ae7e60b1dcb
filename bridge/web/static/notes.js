// Where a track's vocoder or harmoniser gets its notes: the band's chords, typed chords, or a MIDI file.

import { $, setPressed, setText } from "./dom.js";
import { typed } from "./fields.js";
import { acceptFiles } from "./files.js";

export function notes({ remix, intake }) {
  const field = $("strip-chords");

  const saveChords = (chords) => remix.saveChords(remix.shown, chords);
  const showChords = typed(field, saveChords);
  $("band-chords").onclick = () => saveChords($("band-chords").ariaPressed === "true" ? "" : "auto");
  $("strip-midi").onclick = () => remix.set(remix.shown, "midi", "");
  acceptFiles($("notes"), $("strip-midi-file"), Boolean, (files) => {
    remix.refusedChords.delete(remix.timeline.strips[remix.shown].name);
    intake.take(files, { joins: true, strip: remix.shown });
  });

  return ({ name, chords, midi, takes_notes: takesNotes }) => {
    const refused = remix.refusedChords.get(name);
    $("notes").hidden = !(takesNotes || chords || midi || refused);
    if ($("notes").hidden) return;
    setPressed($("band-chords"), chords === "auto" && !refused);
    showChords(refused ?? (chords === "auto" ? "" : chords));
    field.ariaInvalid = String(Boolean(refused));
    $("strip-midi").hidden = !midi;
    $("strip-midi").ariaLabel = `Take away ${midi}`;
    setText($("strip-midi"), `${midi} ×`);
  };
}
