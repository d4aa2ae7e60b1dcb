// The app's routes. A refusal is shown to the user, and gives undefined.

import { tell } from "./notice.js";

const NO_ANSWER = "Vocalboard does not answer. Start it again, and open the address that it prints.";
const token = new URLSearchParams(location.search).get("token") ?? "";

// A byte of a file's name that is not UTF-8 comes as a lone surrogate, and goes back as that byte.
const escaped = (value) =>
  [...String(value)]
    .map((character) => {
      const code = character.charCodeAt(0);
      const isByte = code >= 0xdc80 && code <= 0xdcff;
      return isByte ? `%${(code - 0xdc00).toString(16)}` : new URLSearchParams({ "": character }).toString().slice(1);
    })
    .join("");

export function address(route, query = {}) {
  const pairs = Object.entries({ ...query, token }).map(([name, value]) => `${name}=${escaped(value)}`);
  return `/api/${route}?${pairs.join("&")}`;
}

async function ask(route, options) {
  try {
    const response = await fetch(address(route), options);
    const answer = await response.json();
    if (response.ok) return answer;
    tell(answer.error, true);
  } catch {
    tell(NO_ANSWER, true);
  }
}

export const command = (message) => ask("command", { method: "POST", body: JSON.stringify(message) });
export const listFiles = () => ask("files");

// Those frames of the studio's mix, with each strip's peaks. Unlike the others, it throws what went wrong.
export async function askForSound(start, frames, faders) {
  // Not by fetch, whose body takes a second turn, which may have to wait until the page has been drawn.
  const request = new XMLHttpRequest();
  request.open("POST", address("sound"));
  request.responseType = "arraybuffer";
  request.send(JSON.stringify({ start, frames, faders }));
  await new Promise((resolve) => request.addEventListener("loadend", resolve));
  const body = request.response;
  if (request.status !== 200) throw new Error(request.status === 400 ? JSON.parse(new TextDecoder().decode(body)).error : NO_ANSWER);
  const headerBytes = new DataView(body).getUint32(0, true);
  const header = JSON.parse(new TextDecoder().decode(new Uint8Array(body, 4, headerBytes)));
  return { ...header, sides: [0, 1].map((side) => new Float32Array(body, 4 + headerBytes + 4 * side * frames, frames)) };
}

// Not by fetch, which tells no progress.
function uploadOne(file, query) {
  const line = tell(`Copying ${file.name}…`, false, true);
  const request = new XMLHttpRequest();
  request.open("PUT", address("upload", { name: file.name, ...query }));
  request.responseType = "json";
  request.upload.onprogress = ({ loaded, total }) => {
    line.textContent = `Copying ${file.name}: ${Math.round((100 * loaded) / total)}%`;
  };
  request.send(file);
  return new Promise((resolve) => {
    request.onloadend = () => {
      line.remove();
      const failure = `${file.name} could not be copied. Choose a file, and not a folder, within the size limit.`;
      if (request.status !== 200) tell(request.response?.error ?? failure, true);
      resolve(request.status === 200 ? request.response : undefined);
    };
  });
}

// All go into one folder: `into`, or a new one named after the first. Returns their paths, up to one that fails.
export async function uploadAll(files, into) {
  const paths = [];
  let folder = into;
  for (const file of files) {
    const stored = await uploadOne(file, folder === undefined ? {} : { into: folder });
    if (!stored) break;
    folder = stored.folder;
    paths.push(stored.path);
  }
  return paths;
}

// Returns the first one's path, if all have arrived.
export async function upload(files) {
  const paths = await uploadAll(files);
  return paths.length === files.length ? paths[0] : undefined;
}
