// The line being sung, lit syllable by syllable, and the next.

import { make, onChange } from "./dom.js";

// A line takes over this long before it starts, if the one before has had its last syllable.
const READING_S = 1;
const LAST_SYLLABLE_S = 0.3;

export function lyrics(element) {
  let lines = []; // of [seconds, text]
  const draw = onChange((sung, coming, next) => {
    element.replaceChildren(make("p", {}, make("mark", {}, sung), coming), make("p", { class: "dim" }, next));
  });
  const joined = (syllables = []) => syllables.map(([, text]) => text).join("");
  const takesOverAt = (place) => {
    const start = lines[place][0][0];
    return place ? Math.min(start, Math.max(start - READING_S, lines[place - 1].at(-1)[0] + LAST_SYLLABLE_S)) : -Infinity;
  };
  return {
    take(given) {
      lines = given;
    },
    // With no time or no words, it shows the title.
    show(seconds, title) {
      if (seconds === null || !lines.length) return draw("", title, joined(lines[0]));
      const place = lines.findLastIndex((_, index) => takesOverAt(index) <= seconds);
      const count = lines[place].filter(([start]) => start <= seconds).length;
      return draw(joined(lines[place].slice(0, count)), joined(lines[place].slice(count)), joined(lines[place + 1]));
    },
  };
}
