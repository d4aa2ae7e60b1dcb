// Where a strip's sound goes, and what it listens to: its output, sends, side chain and carrier.

import { $, make, onChange, setText } from "./dom.js";
import { chooser, labelled, levelText, typed } from "./fields.js";

const OFF_DB = -60;

export function routing(remix) {
  const link = (id, key) => chooser($(id), (value) => remix.set(remix.shown, key, value === "" ? null : Number(value)));
  const [showOutput, showSideChain, showCarrier] = [link("strip-output", "output"), link("side-chain", "side_chain"), link("carrier", "carrier")];
  let sends = [];

  function send(strip, bus, name) {
    const input = make("input", { type: "range", min: OFF_DB, max: 6, step: 0.5, "aria-label": `Send to ${name}` });
    const figure = make("span", { class: "figure" });
    const showLevel = typed(input, () => {});
    input.oninput = () => {
      setText(figure, levelText(input.valueAsNumber));
      remix.do("send", { strip, bus, level_db: input.valueAsNumber > OFF_DB ? input.valueAsNumber : null }, `send ${strip} ${bus}`);
    };
    function show(levels) {
      showLevel(levels.get(bus) ?? OFF_DB);
      setText(figure, levelText(input.valueAsNumber));
    }
    return { element: labelled(`Send to ${name}`, input, figure), show };
  }

  const listSends = onChange((strip, buses) => {
    sends = buses.map(([bus, name]) => send(strip, bus, name));
    $("sends").replaceChildren(...sends.map((each) => each.element));
  });

  return (strip) => {
    $("routing").hidden = strip.kind === "master";
    const { strips } = remix.timeline;
    const others = (...kinds) => strips.flatMap(({ kind, name }, number) => (kinds.includes(kind) && number !== remix.shown ? [[number, name]] : []));
    showOutput([["", "Master"], ...others("bus")], strips[strip.output]?.kind === "bus" ? strip.output : "");
    showSideChain([["", "None"], ...others("track", "bus")], strip.side_chain ?? "");
    showCarrier([["", "Its own synth"], ...others("track", "bus")], strip.carrier ?? "");
    $("carrier-label").hidden = !strip.uses_carrier;
    listSends(remix.shown, others("bus"));
    for (const each of sends) each.show(new Map(strip.sends));
  };
}
