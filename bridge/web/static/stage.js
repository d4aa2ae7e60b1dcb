// The set list as large buttons, and its editor.

import { $, make, onChange, option, setPressed, setText } from "./dom.js";

export function stage(send) {
  let shown;
  const arrange = (names) => send({ type: "set_list", names });
  const isArranging = () => $("arrange").ariaPressed === "true";

  function tools(names, place) {
    const moved = (steps) => names.toSpliced(place, 1).toSpliced(place + steps, 0, names[place]);
    const tool = (text, label, disabled, result) =>
      make("button", { "aria-label": `${label} ${names[place]}`, disabled, onclick: () => arrange(result()) }, text);
    return make(
      "div",
      { class: "tools" },
      tool("‹", "Play earlier", place === 0, () => moved(-1)),
      tool("›", "Play later", place === names.length - 1, () => moved(1)),
      tool("×", "Take out", names.length === 1, () => names.toSpliced(place, 1)),
    );
  }

  const draw = onChange((names, playing, all, arranging) => {
    const tile = (name, place) => {
      const choose = () => send({ type: "preset", name: place });
      const button = make("button", { "aria-pressed": String(place === playing), onclick: choose });
      button.append(make("small", {}, String(place + 1)), make("span", {}, name));
      return make("div", { class: "place" }, button, ...(arranging ? [tools(names, place)] : []));
    };
    $("places").replaceChildren(...names.map(tile));
    $("join").replaceChildren(option("", "Add a preset…"), ...all.map((name) => option(name)));
    $("join").hidden = $("set-list-note").hidden = !arranging;
    setText($("arrange"), arranging ? "Done" : "Edit the set list");
  });
  const redraw = () => draw(shown.set_list, shown.place, shown.presets, isArranging());

  $("arrange").onclick = () => {
    setPressed($("arrange"), !isArranging());
    redraw();
  };
  $("join").onchange = () => arrange([...shown.set_list, $("join").value]);
  return {
    layout(now) {
      shown = now;
      setText($("set-list-note"), now.is_app ? "Each change is saved." : "Changes last for this run. The app keeps them.");
      redraw();
    },
  };
}
