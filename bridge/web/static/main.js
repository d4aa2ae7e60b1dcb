// Joins the page's parts to the socket. Each has a function for the types of message that it shows.

import { bar } from "./bar.js";
import { connect } from "./connection.js";
import { keys } from "./keys.js";
import { tell } from "./notice.js";
import { pedalboard } from "./pedalboard.js";
import { presets } from "./presets.js";
import { setUp } from "./setup.js";
import { silence } from "./silence.js";
import { sing } from "./sing.js";
import { stage } from "./stage.js";
import { studio } from "./studio.js";
import { views } from "./views.js";

const RECONNECTING = "Reconnecting… If Vocalboard was started again, open the address that it printed.";
let lastNotice = 0;
let reconnecting;

function toAll(message) {
  for (const part of parts) part[message.type]?.(message);
}

const send = connect("/socket", {
  state: toAll,
  app: toAll,
  layout(message) {
    document.body.classList.toggle("app", message.is_app);
    toAll(message);
    for (const [number, kind, text] of message.notices) {
      if (number > lastNotice) tell(text, kind === "warning");
      lastNotice = Math.max(number, lastNotice);
    }
  },
  error: ({ message }) => tell(message, true),
  open() {
    document.body.classList.remove("offline");
    reconnecting?.remove();
  },
  close() {
    if (!document.body.classList.contains("offline")) reconnecting = tell(RECONNECTING, true, true);
    document.body.classList.add("offline");
  },
});

/** @type {any[]} */
const parts = [views(), silence(send), bar(send), presets(send), pedalboard(send), keys(send), stage(send), sing(send), studio(), setUp(send)];
