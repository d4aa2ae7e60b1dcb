import { connect } from "./connection.js";
import { $, meter, setText } from "./dom.js";
import { needle } from "./needle.js";

const showLevel = meter($("output"));
const showPitch = needle($("needle"));

function state({ chord, output, pitch }) {
  setText($("chord"), chord);
  showLevel(output);
  $("needle").hidden = !pitch;
  showPitch(pitch);
}

connect("/overlay/socket", { state, close: () => state({ chord: "", output: 0, pitch: null }) });
