"""The system's Firefox, driven by WebDriver BiDi on loopback. Playwright needs a patched one."""

import base64
import itertools
import json
import os
import subprocess

from tests.waiting import wait_until

#: All that Firefox would fetch by itself is off, and no name is looked up.
PREFERENCES = {
    "network.dns.disabled": True,
    "network.trr.mode": 5,
    "network.proxy.type": 0,
    "network.captive-portal-service.enabled": False,
    "network.connectivity-service.enabled": False,
    "services.settings.server": "data:,#remote-settings-dummy/v1",
    "app.normandy.enabled": False,
    "app.update.disabledForTesting": True,
    "browser.newtabpage.enabled": False,
    "browser.region.network.url": "",
    "browser.safebrowsing.blockedURIs.enabled": False,
    "browser.safebrowsing.downloads.enabled": False,
    "browser.safebrowsing.malware.enabled": False,
    "browser.safebrowsing.phishing.enabled": False,
    "browser.startup.page": 0,
    "datareporting.healthreport.uploadEnabled": False,
    "datareporting.policy.dataSubmissionEnabled": False,
    "dom.push.connection.enabled": False,
    "extensions.getAddons.cache.enabled": False,
    "extensions.systemAddon.update.enabled": False,
    "extensions.update.enabled": False,
    "media.cubeb.force_mock_context": True,  # a loudspeaker, on a machine that has none
    "media.gmp-manager.updateEnabled": False,
    "telemetry.fog.test.localhost_port": -1,
    "toolkit.telemetry.server": "",
}
KEYS = {"Space": " ", "Enter": "\ue007", "ArrowLeft": "\ue012", "ArrowRight": "\ue014"}


def launch(spawn, program, profile):
    """Start Firefox with a profile of its own, and return the address of its BiDi socket."""
    profile.mkdir()
    lines = (f"user_pref({json.dumps(k)}, {json.dumps(v)});\n" for k, v in PREFERENCES.items())
    (profile / "user.js").write_text("".join(lines))
    words = ("--headless", "--no-remote", "--profile", profile, "--remote-debugging-port", 0)
    own = {"HOME": str(profile), "MOZ_DISABLE_NONLOCAL_CONNECTIONS": "1"}
    own |= {"MOZ_CRASHREPORTER_DISABLE": "1"}
    quiet = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
    spawn(program, *words, "about:blank", env=os.environ | own, **quiet)
    told = profile / "WebDriverBiDiServer.json"
    wait_until(lambda: told.exists() and told.read_text().endswith("}"), 120)
    return f"ws://127.0.0.1:{json.loads(told.read_text())['ws_port']}/session"


class Firefox:
    """``faults`` gathers the pages' errors."""

    def __init__(self, socket):
        self._socket, self._ids, self.faults = socket, itertools.count(1), []
        self.call("session.new", capabilities={})
        self.call("session.subscribe", events=["log.entryAdded"])

    def call(self, method, **params):
        number = next(self._ids)
        self._socket.send(json.dumps({"id": number, "method": method, "params": params}))
        while (message := json.loads(self._socket.recv(120))).get("id") != number:
            if message["params"].get("level") == "error":
                self.faults.append(message["params"]["text"])
        assert message["type"] == "success", message
        return message["result"]

    def pages(self):
        """Return every window, tab and frame by its address."""
        tops = self.call("browsingContext.getTree")["contexts"]
        found = [*tops, *(child for top in tops for child in top["children"])]
        return {each["url"]: Page(self, each["context"]) for each in found}

    def page(self, part):
        """Return the page whose address has this part, once there is one."""
        return wait_until(lambda: next((p for url, p in self.pages().items() if part in url), None))


class Page:
    """Clicks and keys are real input, so they count as a user's gestures."""

    def __init__(self, browser, context):
        self._call, self._context = browser.call, context

    def goto(self, url):
        self._call("browsingContext.navigate", context=self._context, url=url, wait="complete")

    def _evaluate(self, script):
        target = {"context": self._context}
        done = self._call("script.evaluate", expression=script, target=target, awaitPromise=True)
        assert done["type"] == "success", done
        return done["result"]

    def evaluate(self, script):
        return json.loads(self._evaluate(f"JSON.stringify(({script}) ?? null)")["value"])

    def visible(self, selector):
        return self.evaluate(f"document.querySelector({selector!r})?.checkVisibility()")

    def text(self, selector):
        return self.evaluate(f"document.querySelector({selector!r})?.innerText") or ""

    def expect(self, selector, text=""):
        wait_until(lambda: self.visible(selector) and text in self.text(selector))

    def _act(self, kind, actions):
        source = {"type": kind, "id": kind, "actions": actions}
        self._call("input.performActions", context=self._context, actions=[source])

    def click(self, selector):
        self.expect(f"{selector}:not(:disabled)")
        found = f"document.querySelector({selector!r})"
        node = self._evaluate(f"{found}.scrollIntoView({{block: 'nearest'}}), {found}")
        origin = {"type": "element", "element": {"sharedId": node["sharedId"]}}
        move = {"type": "pointerMove", "x": 0, "y": 0, "origin": origin}
        self._act(
            "pointer", [move, *({"type": f"pointer{x}", "button": 0} for x in ("Down", "Up"))]
        )

    def press(self, *keys):
        strokes = [(way, KEYS.get(key, key)) for key in keys for way in ("keyDown", "keyUp")]
        self._act("key", [{"type": way, "value": value} for way, value in strokes])

    def choose(self, selector, value):
        self.evaluate(
            f"(list => (list.value = {value!r}, list.dispatchEvent(new Event('change', "
            f"{{bubbles: true}}))))(document.querySelector({selector!r}))"
        )

    def screenshot(self, path):
        picture = self._call("browsingContext.captureScreenshot", context=self._context)
        path.write_bytes(base64.b64decode(picture["data"]))
