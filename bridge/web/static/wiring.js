// The choice of devices. A change opens them at once.

import { command } from "./api.js";
import { $, onChange, option } from "./dom.js";

const BLOCKS = [64, 128, 256, 512, 1024, 2048];
const CHANNELS = [1, 2, 3, 4, 5, 6, 7, 8];
const NAMES = ["input", "output", "monitor", "midi_in"];

export function wiring() {
  const fields = $("wiring").elements;

  $("wiring").onchange = async ({ target: { name, type, value, checked } }) => {
    if (!name) return;
    const isNumber = name === "input_channel" || name === "block_frames";
    // Each audio system has its own names.
    const others = name === "backend" ? Object.fromEntries(NAMES.map((each) => [each, ""])) : {};
    await command({ type: "devices", wiring: { ...others, [name]: type === "checkbox" ? checked : isNumber ? Number(value) : value } });
    if (name === "backend") command({ type: "check" });
  };

  return onChange((settings, systems, hasAsio) => {
    const usesJack = settings.backend === "jack" || (settings.backend === "auto" && systems?.jack && !settings.virtual_mic);
    const { inputs = [], outputs = [], keyboards = [] } = systems?.[usesJack ? "jack" : "portaudio"] ?? {};
    function list(name, fixed, found = [], label = (each) => String(each).replace(/:$/, "")) {
      const options = [...Object.entries(fixed), ...found.map((each) => [String(each), label(each)])];
      const chosen = String(settings[name]);
      const isMissing = systems && !options.some(([value]) => value.toLowerCase().includes(chosen.toLowerCase()));
      if (!options.some(([value]) => value === chosen)) options.push([chosen, label(chosen) + (isMissing ? " (not found)" : "")]);
      fields[name].replaceChildren(...options.map(([value, text]) => option(value, text)));
      fields[name].value = chosen;
    }
    list("backend", { auto: "Automatic", portaudio: "The system's own", jack: "JACK", ...(hasAsio && { asio: "ASIO" }) });
    list("input", { "": "The system's default" }, inputs);
    list("input_channel", { 0: "Automatic" }, CHANNELS);
    list("output", { "": "The system's default" }, outputs);
    list("monitor", { "": "None", default: "The system's default" }, outputs);
    list("midi_in", { "": "All of them" }, keyboards);
    list("block_frames", { 0: "Automatic" }, BLOCKS, (each) => `${each} frames`);
    fields.virtual_mic.checked = fields.output.disabled = settings.virtual_mic;
    $("monitor-level").hidden = !settings.monitor;
  });
}
