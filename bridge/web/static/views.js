// Which view shows. It is kept in the address, so a reload stays there.

import { $, setPressed } from "./dom.js";

/** @type {HTMLElement[]} */
const tabs = [...$("banners").parentNode.querySelectorAll("nav [data-view]")];

export function show(view) {
  for (const tab of tabs) {
    $(tab.dataset.view ?? "").hidden = tab.dataset.view !== view;
    setPressed(tab, tab.dataset.view === view);
  }
  document.body.dataset.view = view;
  history.replaceState(null, "", `#/${view}`);
  $(view).dispatchEvent(new Event("shown"));
}

export function views() {
  for (const tab of tabs) tab.onclick = () => show(tab.dataset.view);
  return {
    layout({ preset, is_app: isApp }) {
      if (document.body.dataset.view) return;
      const asked = tabs.find((each) => `#/${each.dataset.view}` === location.hash && (isApp || !each.matches(".app-only")));
      show(asked?.dataset.view ?? (preset === "trainer" ? "sing" : "play"));
    },
  };
}
