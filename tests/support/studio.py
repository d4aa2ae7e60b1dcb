"""The studio without a page or a server: its commands, and the sound that it would play."""

import json

import numpy as np

from bridge.app.jobs import Jobs
from bridge.app.scratch import Scratch
from bridge.app.studio.commands import Commands
from bridge.app.studio.intake import Intake
from bridge.app.studio.studio import Studio
from bridge.app.uploads import Uploads
from bridge.web.commands import Fields
from tests.support.jackd import wait_for


class Desk:
    def __init__(self, folder):
        self.folder, self.jobs, self.scratch = folder, Jobs(), Scratch(folder.root)
        self.studio, self.uploads = Studio(folder, self.jobs, self.scratch, print), Uploads(folder)
        self.intake = Intake(self.studio, self.jobs, self.scratch, self.uploads)
        self.commands = Commands(self.studio, self.intake)

    def do(self, do, **fields):
        return self.commands.perform(Fields(json.dumps({"do": do, **fields})))

    def step(self):
        self.jobs.poll()
        self.intake.poll()
        self.studio.follow_files(at_once=True)

    def until(self, condition, what):
        def holds():
            self.step()
            assert not any(job["error"] for job in self.jobs.view().values()), self.jobs.view()
            return condition()

        return wait_for(holds, what, 300)

    def finish(self):
        """Until every song has come in and every chain is taped. Returns the timeline."""

        def is_done():
            is_busy = any(job["running"] for job in self.jobs.view().values())
            return not is_busy and self.studio.workers.is_finished

        self.until(is_done, "the studio's work")
        return self.do("look")["timeline"]

    def sound(self, start, stop, faders=None, step=1 << 15):
        ask = self.studio.workers.ask_for_sound
        answers = [ask(at, min(stop, at + step), faders or {}).result(120) for at in range(start, stop, step)]
        assert not any(answer.error for answer in answers), answers[0].error
        return np.concatenate([answer.audio for answer in answers], axis=1)

    def close(self):
        self.jobs.close()
        self.intake.close()
        self.studio.close()
        self.scratch.close()
