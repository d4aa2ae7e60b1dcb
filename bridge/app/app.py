"""Joins the app's parts, and carries out the pages' commands. All of it runs on the session's thread."""

import queue
import threading
from concurrent.futures import Future
from pathlib import Path
from typing import Any

from bridge.app.api import Api
from bridge.app.folder import TAKES, Folder
from bridge.app.jobs import Jobs
from bridge.app.scratch import Scratch
from bridge.app.settings import Preferences
from bridge.app.setup import SetUp
from bridge.app.singing import Singing
from bridge.app.songs import KeyAndSpeed
from bridge.app.sound import AppSound
from bridge.app.studio.commands import Commands
from bridge.app.studio.intake import Intake
from bridge.app.studio.songs import splits
from bridge.app.studio.studio import Studio
from bridge.app.uploads import MAX_UPLOAD_GB, Uploads
from bridge.live.actions import BeginLesson, EndLesson
from bridge.live.contact import lasting_secret
from bridge.log import unexpected
from bridge.remix.mix_file import mix_format
from bridge.web.commands import NOTHING, NUMBER, Fields, melody_in, trainer_values_in, transposition_in
from effects.core.errors import InputError
from effects.trainer.targets import Pace


class App:
    def __init__(self, root: Path) -> None:
        self.has_quit = False
        self.http_port = 0
        """That of the buttons for a Stream Deck."""
        self._folder, self._jobs = Folder(root), Jobs()
        self._scratch = Scratch(self._folder.root)
        threading.Thread(
            target=self._folder.clear_leftovers, daemon=True
        ).start()  # it may be large, or far away
        self._sound = AppSound(self._folder.root / TAKES)
        self.session = self._sound.session
        self._set_up = SetUp(self._jobs)
        self._studio = Studio(self._folder, self._jobs, self._scratch, self.session.warn)
        self._uploads = Uploads(self._folder)
        self._intake = Intake(self._studio, self._jobs, self._scratch, self._uploads)
        self._studio_commands = Commands(self._studio, self._intake)
        self._singing = Singing(self._folder, self._jobs, self._scratch, self.session.warn)
        self._asked: queue.SimpleQueue[tuple[Fields, Future[Any]]] = queue.SimpleQueue()
        ask_for_sound = self._studio.workers.ask_for_sound
        self.handle = Api(self._folder, self._scratch, self._uploads, self._ask, ask_for_sound).handle

    def step(self) -> None:
        self.session.step()
        self._singing.follow(self.session.view.take)
        for _ in range(self._asked.qsize()):
            field, answer = self._asked.get()
            if answer.set_running_or_notify_cancel():
                try:
                    answer.set_result(self._perform(field))
                except Exception as error:  # the page is told, and the sound goes on
                    answer.set_exception(error)
        for follow in (self._jobs.poll, self._intake.poll, self._studio.follow_files):
            try:
                follow()
            except Exception as error:  # a remix must never take the live sound down
                self.session.warn(f"background work failed with {unexpected(error)}")
        self._sound.remember()

    def view(self) -> dict[str, Any]:
        return {
            "type": "app",
            "folder": str(self._folder.root),
            "max_upload_gb": MAX_UPLOAD_GB,
            "settings": self._sound.settings.as_json(),
            "set_up": self._set_up.view(),
            "splits": splits([each["method"] for each in self._set_up.models if each["is_installed"]]),
            "studio": self._studio.view(),
            "singing": self._singing.view(),
            "jobs": self._jobs.view(),
        }

    def close(self) -> None:
        self.session.close()
        self._singing.close(self.session.view.take)
        self._jobs.close()
        self._intake.close()
        self._studio.close()
        self._scratch.close()

    def _ask(self, field: Fields) -> Future[Any]:
        """From the server's thread."""
        self._asked.put((field, answer := Future[Any]()))
        return answer

    def _finish_singing(self) -> None:
        self._sound.perform(EndLesson())
        self._singing.follow(self.session.view.take)

    def _perform(self, field: Fields) -> Any:
        studio, singing, settings = self._studio, self._singing, self._sound.settings
        match kind := field("type", str):
            case "devices":
                self._sound.change(field("wiring", dict))
            case "delay":
                settings.extra_delay_ms = Preferences.extra_delay_ms.check(field("value", *NUMBER))
            case "check":
                self._set_up.check(settings.backend, is_playing=not self.session.view.problem)
            case "install":
                self._set_up.install(field("name", str), field("accepted", bool))
            case "buttons":
                secret = lasting_secret(self.session.warn, renew=field("renew", bool))
                return {"port": self.http_port, "secret": secret}
            case "studio":
                return self._studio_commands.perform(field)
            case "open":
                self._intake.open(field("path", str), field("split", str))
            case "edit":
                value = field("value", str, bool, *NUMBER, NOTHING)
                self._studio_commands.edit(field("track", int, NOTHING), field("key", str), value)
            case "render":
                studio.prepare_again()
            case "export":
                format = mix_format(
                    field("format", str, NOTHING) or "wav", field("bit_rate_kbps", int, NOTHING)
                )
                studio.export(format, field("project", str))
            case "song":
                self._uploads.take_new()
                speed_percent = field("speed_percent", *NUMBER, NOTHING)
                key_and_speed = KeyAndSpeed(
                    transposition_in(field),
                    Pace.speed_percent.check(100 if speed_percent is None else speed_percent),
                )
                self._finish_singing()
                singing.load(
                    field("path", str), field("keeps_tune", bool), field("midi_track", str), key_and_speed
                )
            case "finish":
                self._finish_singing()
            case "sing":
                singing.begin_song(
                    self._sound.perform,
                    settings.extra_delay_ms / 1000,
                    field("any_octave", bool),
                    trainer_values_in(field),
                    on_named_notes=bool(field("named_notes", bool, NOTHING)),
                )
            case "lesson":
                lesson = BeginLesson(
                    melody_in(field),
                    guide=field("guide", bool),
                    extra_delay_s=settings.extra_delay_ms / 1000,
                    trainer_values=trainer_values_in(field),
                )
                singing.begin_exercise(self._sound.perform, field("title", str), lesson)
            case "lyrics":
                return singing.song.lyrics if singing.song else []
            case "report":
                return singing.report()
            case "cancel":
                self._jobs.cancel(field("job", str))
            case "quit":
                self.has_quit = True
            case _:
                raise InputError(f"there is no command of type {kind!r}.")
        return None
