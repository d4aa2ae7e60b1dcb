// The panel: joins its parts to the socket, and runs the bar at the top.

import { connect } from "./connection.js";
import { $, meter, option, setText } from "./dom.js";
import { keys } from "./keys.js";
import { rack } from "./rack.js";
import { trainer } from "./trainer.js";

const levels = { input: meter($("input")), output: meter($("output")) };
let ownPresets = [];
let lastNotice;
let load = 0;

function tell(text, isWarning) {
  setText($("notice"), text.replace(/^./, (first) => first.toUpperCase()));
  $("notice").classList.toggle("warning", isWarning);
}

function show(view) {
  for (const name of ["rack", "trainer"]) {
    $(name).hidden = name !== view;
    $(`show-${name}`).setAttribute("aria-pressed", name === view);
  }
}

function layout(message) {
  if (lastNotice === undefined && message.preset === "trainer") show("trainer");
  ownPresets = message.own_presets;
  $("preset").replaceChildren(...message.presets.map((name) => option(name)));
  $("preset").value = message.preset;
  const [number, kind, text] = message.notices.at(-1) ?? [0, "note", ""];
  if (number !== lastNotice) tell(text, kind === "warning");
  lastNotice = number;
  for (const part of parts) part.layout(message);
}

function state(message) {
  document.body.classList.toggle("offline", !message.playing);
  levels.input(message.input);
  levels.output(message.output);
  load += 0.1 * (message.load - load);
  setText($("load"), `${Math.round(100 * load)}%`);
  setText($("dropouts"), String(message.dropouts));
  setText($("latency"), `${message.latency_ms.toFixed(1)} ms`);
  const seconds = message.recorded_s;
  $("record").setAttribute("aria-pressed", seconds !== null);
  setText($("record"), seconds === null ? "Record" : `Stop ${Math.floor(seconds / 60)}:${String(Math.floor(seconds % 60)).padStart(2, "0")}`);
  for (const part of parts) part.state(message);
}

const send = connect("/socket", {
  layout,
  state,
  error: ({ message }) => tell(message, true),
  open: () => tell("Connected.", false),
  close() {
    document.body.classList.add("offline");
    tell("Reconnecting… If Vocalboard was started again, open the address that it printed.", true);
  },
});
const keyboard = keys(send);
const parts = [rack(send), keyboard, trainer(send)];

function panic() {
  keyboard.releaseAll();
  send({ type: "panic" });
}

for (const name of ["rack", "trainer"]) $(`show-${name}`).onclick = () => show(name);
$("panic").onclick = panic;
addEventListener("keydown", (event) => event.key === "Escape" && panic());
$("record").onclick = () => send({ type: "record", on: $("record").ariaPressed !== "true" });
$("preset").onchange = () => send({ type: "preset", name: $("preset").value });
$("presets").onsubmit = (event) => {
  event.preventDefault();
  const name = $("preset-name").value.trim();
  const overwrite = ownPresets.includes(name);
  if (!overwrite || confirm(`Replace your preset "${name}"?`)) send({ type: "save", name, overwrite });
};
