// Exercises and songs: choosing one, and following it.

import { adjustments } from "./adjustments.js";
import { command, upload } from "./api.js";
import { $, clamp, clock, noteName, onChange, option, setPressed, setText, signed, withAccidentals } from "./dom.js";
import { acceptFiles, isMidi, isText, offerFolder, songFirst } from "./files.js";
import { job } from "./job.js";
import { lyrics } from "./lyrics.js";
import { needle } from "./needle.js";
import { review } from "./review.js";
import { roll } from "./roll.js";

const TYPED = "typed";
const INVITATION = "Load a song, a MIDI or karaoke file, or an UltraStar file with its recording.";

export function sing(send) {
  const showPitch = needle($("needle"));
  const draw = roll($("roll"));
  const words = lyrics($("lyrics"));
  const adjusted = adjustments();
  const results = review({ setMode, practise });
  const showJob = job($("song-job"), "song", () => load(path));
  let isApp = false;
  let song;
  let path;
  // While the song is made again in another key or speed, Start waits for it.
  let remaking;
  // A song that becomes ready meanwhile must not take the page from an exercise.
  let hasLeftSong = false;

  const isSongMode = () => !$("song-form").hidden;

  function setMode(isSong) {
    $("lesson").hidden = isSong;
    $("song-form").hidden = $("lyrics").hidden = !isSong;
    adjusted.setMode(isSong);
    setPressed($("mode-song"), isSong);
    setPressed($("mode-exercise"), !isSong);
  }

  function load(chosen) {
    if (!chosen) return undefined;
    hasLeftSong = false;
    if (chosen !== path) remaking = undefined;
    if (chosen !== path) $("midi-track").value = "";
    const parts = { keeps_tune: $("keeps-tune").checked, midi_track: $("midi-track").value.trim() };
    return command({ type: "song", path: chosen, ...parts, ...(chosen === path && adjusted.keyAndSpeed()) });
  }

  async function remake({ target: field }) {
    if (!isSongMode() || !adjusted.isAllowed(field) || !path) return;
    remaking = { startsWhenReady: false };
    const isRefused = (await load(path)) === undefined;
    if (isRefused) remaking = undefined;
  }

  function endRemaking() {
    const starts = remaking?.startsWhenReady && isSongMode();
    remaking = undefined;
    if (starts) start();
  }

  // It may have been loaded in another tab, or before a reload.
  const showOrder = onChange((order, keyAndSpeed) => {
    if (!order) return;
    if (order[0] !== path) hasLeftSong = false;
    [path, $("keeps-tune").checked, $("midi-track").value] = order;
    $("midi-track-label").hidden = !isMidi(path) && !isText(path);
    $("midi-track-label").firstChild.textContent = isMidi(path) ? "MIDI track " : "Part ";
    if (!hasLeftSong) setMode(true);
    adjusted.showKeyAndSpeed(keyAndSpeed);
  });

  function start(event) {
    event?.preventDefault();
    $("take-audio").pause();
    if (isSongMode() && remaking) return (remaking.startsWhenReady = true);
    if (isSongMode()) return command({ type: "sing", ...adjusted.judging(), named_notes: $("named-notes").checked });
    const isTyped = $("exercise").value === TYPED;
    const target = isTyped ? $("typed").value : $("exercise").value;
    const key = $("key").value;
    const name = isTyped ? target.slice(0, 60) : `${target.replaceAll("-", " ") || "free"} from ${key}`;
    const title = $("transpose").valueAsNumber ? `${name}, transposed ${signed($("transpose").valueAsNumber)}` : name;
    return beginLesson({ target, key, bpm: $("bpm").valueAsNumber || null, guide: $("guide").checked, title, ...adjusted.keyAndSpeed() });
  }

  // The notes are at the pitch to be sung. The page stays as it is, so Start goes back to the exercise or song.
  function practise(notes) {
    $("take-audio").pause();
    if (remaking) remaking.startsWhenReady = false;
    return beginLesson({ target: notes, key: $("key").value, bpm: null, guide: true, title: withAccidentals(notes), transpose_semitones: 0, is_practice: true });
  }

  function beginLesson(lesson) {
    hasLeftSong = !isSongMode();
    return (isApp ? command : send)({ type: "lesson", ...lesson, ...adjusted.judging() });
  }

  function progress(lesson) {
    if (!lesson) return "";
    if (lesson.song_s !== null) return `${clock(clamp(lesson.song_s, 0, song?.duration_s ?? Infinity))} of ${clock(song?.duration_s ?? 0)}`;
    return lesson.count ? `Note ${Math.min(lesson.position + 1, lesson.count)} of ${lesson.count}` : "Listening";
  }

  $("key").append(...Array.from({ length: 37 }, (_, step) => option(noteName(40 + step))));
  $("key").value = "C4";
  $("exercise").onchange = () => ($("typed-label").hidden = $("exercise").value !== TYPED);
  $("mode-song").onclick = () => setMode(true);
  $("mode-exercise").onclick = () => setMode(false);
  $("keeps-tune").onchange = $("midi-track").onchange = () => load(path);
  $("transpose").onchange = $("speed").onchange = remake;
  $("own-pitch").onclick = () => send({ type: "preset", name: "trainer" });
  $("start").onclick = $("lesson").onsubmit = start;
  $("finish").onclick = () => (isApp ? command : send)({ type: "finish" });
  acceptFiles($("sing"), $("song-files"), Boolean, async (files) => isApp && load(await upload(await songFirst(files))));
  offerFolder($("sing"), $("song-list"), "From your folder…", ["ultrastar", "midi", "audio"], load);

  return {
    layout({ exercises, report, is_app }) {
      isApp = is_app;
      if (!$("exercise").length) {
        const named = exercises.map((name) => option(name, name.replaceAll("-", " ")));
        $("exercise").append(option("", "free, or held keys"), option(TYPED, "your own notes"), ...named);
        $("exercise").value = "five-notes";
      }
      if (!isApp) results.showReport(report);
    },
    async app({ singing, jobs }) {
      showJob(jobs);
      showOrder(singing.order, singing.key_and_speed);
      results.follow(singing, jobs);
      if (!singing.song && !jobs.song?.running) remaking = undefined;
      if (singing.song?.id === song?.id) return;
      song = singing.song;
      if (song && !hasLeftSong) setMode(true);
      if (song) endRemaking();
      $("named-notes-label").hidden = !song?.is_from_recording;
      words.take(song ? ((await command({ type: "lyrics" })) ?? []) : []);
    },
    state({ pitch, recent, lesson, values, trainer: id, chord_player: player }) {
      if ($("sing").hidden) return;
      showPitch(pitch, values[id]?.tolerance_cents);
      $("own-pitch").hidden = !player;
      if (!lesson) adjusted.showPreset(values[id] ?? {});
      draw(recent, lesson?.coming ?? [], values[id] ?? {});
      words.show(lesson?.song_s ?? null, song?.title ?? (path ? "" : INVITATION));
      $("start").disabled = isSongMode() && !song && !remaking;
      $("finish").disabled = !lesson;
      setText($("progress"), progress(lesson));
    },
  };
}
