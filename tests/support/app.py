"""A `vocalboard app` under test, and an ear on what its page plays."""

import json
from urllib.error import HTTPError
from urllib.parse import urlencode
from urllib.request import ProxyHandler, Request, build_opener

import numpy as np

from tests.support.jackd import wait_for
from tests.support.live import Live

# Whatever is connected to the speakers is also kept, for as long as `ear.heard` is a list.
EAR = """
window.ear = { heard: null, rate: 0 };
const connect = AudioNode.prototype.connect;
AudioNode.prototype.connect = function (target, ...rest) {
  if (target instanceof AudioDestinationNode) {
    const { context } = this;
    if (!context.tap) {
      context.tap = context.createScriptProcessor(16384, 2, 2);
      context.tap.onaudioprocess = ({ inputBuffer }) =>
        ear.heard?.push([0, 1].map((side) => [...inputBuffer.getChannelData(side)]));
      connect.call(context.tap, target);
      ear.rate = context.sampleRate;
    }
    connect.call(this, context.tap);
  }
  return connect.call(this, target, ...rest);
};
"""


class App(Live):
    def __init__(self, folder, **options):
        # Linux shares time out by session, so that other tests do not starve the app's background work.
        options["start_new_session"] = True
        super().__init__("--port", 0, "--no-browser", "--folder", folder, command="app", **options)
        self.folder, self.address = folder, self.process.stdout.readline().strip()
        self.root, _, self.token = self.address.partition("/?token=")
        assert self.token, self.lines

    def ask(self, method, route, body=None, **query):
        """Return the status and the body."""
        data = json.dumps(body).encode() if isinstance(body, dict) else body
        address = f"{self.root}/api/{route}?{urlencode({'token': self.token, **query})}"
        try:
            with build_opener(ProxyHandler({})).open(
                Request(address, data, method=method), timeout=60
            ) as got:
                return got.status, got.read()
        except HTTPError as error:
            with error:
                return error.code, error.read()

    def open(self, path, split="none"):
        return self.ask("POST", "command", {"type": "open", "path": str(path), "split": split})

    def look(self):
        """What the Studio's page would be shown."""
        return json.loads(self.ask("POST", "command", {"type": "studio", "do": "look"})[1])


def go_to(page, view):
    page.locator("nav").get_by_role("button", name=view).click()


def listen(page, seconds):
    """The next (2, frames) that the page plays."""
    page.evaluate("ear.heard = []")
    wait_for(lambda: page.evaluate("16384 * ear.heard.length / ear.rate") >= seconds, "the page to play")
    taken = page.evaluate("(() => { const all = ear.heard; ear.heard = null; return JSON.stringify(all) })()")
    return np.concatenate(json.loads(taken), 1)
