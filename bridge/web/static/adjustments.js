// The controls that fit an exercise or a song to the singer. Each of the two keeps its own key and octave.

import { $, setValue } from "./dom.js";
import { tell } from "./notice.js";

const numberIn = (id) => (Number.isNaN($(id).valueAsNumber) ? null : $(id).valueAsNumber);

export function adjustments() {
  let isSong = false;
  let other = { transpose: "", anyOctave: true };
  let accepted = { transpose: "", speed: 100 };

  return {
    setMode(wantsSong) {
      $("speed-label").hidden = !wantsSong;
      if (wantsSong === isSong) return;
      const left = { transpose: $("transpose").value, anyOctave: $("any-octave").checked };
      $("transpose").value = other.transpose;
      $("any-octave").checked = other.anyOctave;
      [isSong, other] = [wantsSong, left];
    },
    // An empty field leaves it to the preset's trainer, whose values these are.
    showPreset({ tolerance_cents: tolerance = 25, transpose_semitones: transpose = 0 }) {
      $("tolerance").placeholder = Math.round(tolerance);
      $("transpose").placeholder = isSong ? 0 : transpose;
    },
    showKeyAndSpeed({ transpose_semitones: transpose, speed_percent: speed }) {
      accepted = { transpose: transpose || "", speed };
      if (isSong) setValue($("transpose"), accepted.transpose);
      else other.transpose = accepted.transpose;
      setValue($("speed"), speed);
    },
    // If not, it says so and puts back the song's own value.
    isAllowed(field) {
      if (field.checkValidity()) return true;
      tell(`${field.labels[0].firstChild.textContent.trim()} must be a whole number from ${field.min} to ${field.max}.`, true);
      field.value = accepted[field.id];
      return false;
    },
    keyAndSpeed: () => ({ transpose_semitones: numberIn("transpose"), speed_percent: numberIn("speed") }),
    judging: () => ({ any_octave: $("any-octave").checked, tolerance_cents: numberIn("tolerance") }),
  };
}
