"""Headless Chromium, driven through WebDriver's HTTP interface. It can resolve no host name."""

import base64
import os
import re
import shutil
import subprocess
import time
from contextlib import contextmanager

import httpx

_FLAGS = [
    "--headless",
    "--disable-gpu",
    "--disable-quic",
    "--disable-dev-shm-usage",
    "--no-first-run",
    "--no-proxy-server",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
    "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1",
    "--window-size=1100,1400",
]


def installed():
    return bool(shutil.which("chromium") and shutil.which("chromedriver"))


class Browser:
    def __init__(self, client):
        self._client = client

    def _call(self, path, **body):
        reply = self._client.post(path, json=body)
        assert reply.is_success, reply.text
        return reply.json()["value"]

    def open(self, url):
        self._call("/url", url=url)

    def evaluate(self, expression):
        return self._call("/execute/sync", script=f"return {expression}", args=[])

    def wait_for(self, text, seconds=120):
        deadline = time.monotonic() + seconds
        while text not in (page := self.evaluate("document.body.innerText")):
            assert time.monotonic() < deadline, f"{text!r} never appeared in: {page[:2000]}"
            time.sleep(0.5)

    def errors(self):
        """What the console has shown as errors since the last call."""
        log = self._call("/se/log", type="browser")
        return [entry["message"] for entry in log if entry["level"] == "SEVERE"]

    def devtools(self, command, **parameters):
        return self._call("/goog/cdp/execute", cmd=command, params=parameters)

    def pdf(self):
        return base64.b64decode(self.devtools("Page.printToPDF")["data"])


@contextmanager
def chromium(profile):
    flags = [*_FLAGS, f"--user-data-dir={profile}"]
    if hasattr(os, "geteuid") and os.geteuid() == 0:
        flags.append("--no-sandbox")  # Chromium will not start as root without it
    options = {
        "goog:chromeOptions": {"binary": shutil.which("chromium"), "args": flags},
        "goog:loggingPrefs": {"browser": "ALL"},
    }
    with subprocess.Popen(
        ["chromedriver", "--port=0"], stdout=subprocess.PIPE, text=True
    ) as driver:
        try:
            started = (re.search(r"successfully on port (\d+)", line) for line in driver.stdout)
            url = f"http://127.0.0.1:{next(filter(None, started))[1]}/session"
            with httpx.Client(trust_env=False, timeout=300) as client:
                reply = client.post(url, json={"capabilities": {"alwaysMatch": options}})
                assert reply.is_success, reply.text
                client.base_url = session = f"{url}/{reply.json()['value']['sessionId']}"
                try:
                    yield Browser(client)
                finally:
                    client.delete(session)
        finally:
            driver.terminate()
