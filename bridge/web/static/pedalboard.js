// Play's rack, whose controls can learn a MIDI controller.

import { $ } from "./dom.js";
import { rack } from "./rack.js";

export function pedalboard(send) {
  const pedals = rack($("rack"), $("add"), send);
  const learning = () => document.body.classList.contains("learning");

  // While learning, a press or Enter picks a control and does not move it.
  function pick(event) {
    const target = learning() && event.target.closest(".learnable")?.dataset.target;
    if (!target || (event.type === "keydown" && event.key !== "Enter")) return;
    event.preventDefault();
    event.stopPropagation();
    if (event.type === "pointerdown") return;
    send({ type: "learn", target });
    setLearning(false);
  }

  function setLearning(on) {
    document.body.classList.toggle("learning", on);
    $("learn").setAttribute("aria-pressed", on);
  }

  for (const type of ["pointerdown", "click", "keydown"]) $("rack").addEventListener(type, pick, true);
  $("learn").onclick = () => {
    send({ type: "learn", target: null });
    setLearning(!learning());
  };
  $("unlearn").onclick = () => {
    send({ type: "unlearn", target: $("rack").querySelector(".waiting")?.dataset.target });
    send({ type: "learn", target: null });
  };

  return {
    layout({ rack: nodes, effects, plugins }) {
      pedals.offer(effects, plugins);
      pedals.draw(nodes);
    },
    state(now) {
      if ($("play").hidden) return;
      pedals.show(now);
      for (const each of $("rack").querySelectorAll(".learnable")) each.classList.toggle("waiting", each.dataset.target === now.learning);
      $("unlearn").hidden = !$("rack").querySelector(".waiting:is([data-cc], [data-macro])");
    },
  };
}
