"""Headless Chromium, and the passes that the pages are tried on."""

import fcntl
import json
import os
import select
import shutil
import subprocess
import tempfile
from pathlib import Path

from harness import RACY

CHROMIUM = os.environ.get("PASSPROOF_CHROMIUM") or shutil.which("chromium") or shutil.which("chromium-browser")
PATIENCE = 120
HOSTILE = ['</script><script>window.hacked=1</script>', '"><img src=x onerror="window.hacked=1">',
           '\\N"]; hacked [label="&lt;\\', '</title></svg>{0}\x1b[31m\n\u202e']


def large_pass():
    """8 subpasses and 12 attachments. One dependency is left out, and another lacks its srcAccessMask."""
    names = ["backbuffer", "albedo", "normal", "material", "emissive", "ambient occlusion", "diffuse light",
             "specular light", "hdr scene", "translucency", "tonemapped", "depth"]
    uses = [("depth prepass", [], []), ("gbuffer", [], [1, 2, 3, 4]), ("occlusion", [2], [5]),
            ("lighting", [1, 2, 3, 5], [6, 7]), ("compose", [4, 6, 7], [8]), ("translucent", [], [9]),
            ("tonemap", [8, 9], [10]), ("overlay", [10], [0])]
    color, read, depth = "COLOR_ATTACHMENT_OPTIMAL", "SHADER_READ_ONLY_OPTIMAL", "DEPTH_STENCIL_ATTACHMENT_OPTIMAL"
    attachments = [{"name": name, "format": "R16G16B16A16_SFLOAT", "loadOp": "CLEAR", "storeOp": "DONT_CARE",
                    "finalLayout": read} for name in names]
    attachments[0].update(format="B8G8R8A8_SRGB", storeOp="STORE", finalLayout="PRESENT_SRC")
    attachments[11].update(format="D32_SFLOAT", finalLayout=depth)
    subpasses = [{"name": name, "pInputAttachments": [{"attachment": one, "layout": read} for one in inputs],
                  "pColorAttachments": [{"attachment": one, "layout": color} for one in outputs]}
                 for name, inputs, outputs in uses]
    for index in (0, 1, 5):
        subpasses[index]["pDepthStencilAttachment"] = {"attachment": 11, "layout": depth}
    pairs = [(0, 1), (1, 2), (1, 3), (2, 3), (1, 4), (3, 4), (4, 6), (5, 6), (6, 7)]
    dependencies = [{"srcSubpass": src, "dstSubpass": dst, "srcStageMask": "ALL_GRAPHICS",
                     "dstStageMask": "ALL_GRAPHICS", "srcAccessMask": "MEMORY_WRITE",
                     "dstAccessMask": "MEMORY_READ | MEMORY_WRITE", "dependencyFlags": "BY_REGION"}
                    for src, dst in pairs]
    del dependencies[5]["srcAccessMask"]
    return {"pAttachments": attachments, "pSubpasses": subpasses, "pDependencies": dependencies}


def hostile_pass():
    source = json.loads(RACY.read_text())
    for member in ("pAttachments", "pSubpasses", "pDependencies"):
        for one, name in zip(source[member], HOSTILE):
            one["name"] = name
    return source


class Browser:
    """One tab, driven over the DevTools pipe, which Chromium expects on descriptors 3 and 4."""

    def __init__(self):
        self.folder = tempfile.TemporaryDirectory(ignore_cleanup_errors=True)
        their_input, self.output = os.pipe()
        self.input, their_output = os.pipe()

        def connect():
            spares = [fcntl.fcntl(one, fcntl.F_DUPFD_CLOEXEC, 5) for one in (their_input, their_output)]
            for number, spare in enumerate(spares, 3):
                os.dup2(spare, number)

        self.process = subprocess.Popen(
            [CHROMIUM, "--headless", "--disable-gpu", "--disable-quic", "--no-first-run", "--disable-sync",
             "--disable-background-networking", "--disable-component-update", "--remote-debugging-pipe",
             f"--user-data-dir={self.folder.name}/profile", *(["--no-sandbox"] if os.geteuid() == 0 else []),
             "about:blank"],
            preexec_fn=connect, close_fds=False, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
        os.close(their_input)
        os.close(their_output)
        self.unread, self.events, self.count, self.session = b"", [], 0, {}
        target = self.call("Target.createTarget", url="about:blank")
        self.session = self.call("Target.attachToTarget", flatten=True, **target)
        for domain in ("Page", "Runtime", "Log", "Network"):
            self.call(domain + ".enable")

    def close(self):
        os.close(self.output)
        try:
            self.process.wait(PATIENCE)
        finally:
            self.process.kill()
            os.close(self.input)
            self.folder.cleanup()

    def receive(self):
        while b"\0" not in self.unread:
            data = os.read(self.input, 1 << 20) if select.select([self.input], [], [], PATIENCE)[0] else b""
            if not data:
                raise RuntimeError("Chromium does not answer")
            self.unread += data
        message, _, self.unread = self.unread.partition(b"\0")
        self.events.append(json.loads(message))
        return self.events[-1]

    def call(self, method, **parameters):
        self.count += 1
        request = {"id": self.count, "method": method, "params": parameters, **self.session}
        os.write(self.output, json.dumps(request).encode() + b"\0")
        while (reply := self.receive()).get("id") != self.count:
            pass
        if "error" in reply:
            raise RuntimeError(reply["error"])
        return reply["result"]

    def heard(self, *methods):
        return [event["params"] for event in self.events if event.get("method") in methods]

    def open(self, html, scheme="light", size=(1440, 900)):
        page = Path(self.folder.name) / f"{self.count}.html"
        page.write_text(html, encoding="utf-8")
        self.visit(page.as_uri(), scheme, size)

    def visit(self, url, scheme="light", size=(1440, 900)):
        self.call("Emulation.setDeviceMetricsOverride", width=size[0], height=size[1], deviceScaleFactor=1,
                  mobile=False)
        self.call("Emulation.setEmulatedMedia", features=[{"name": "prefers-color-scheme", "value": scheme}])
        self.events = []
        self.call("Page.navigate", url=url)
        while not self.heard("Page.loadEventFired"):
            self.receive()

    def evaluate(self, expression):
        prelude = "const all = (selector) => [...document.querySelectorAll(selector)];"
        reply = self.call("Runtime.evaluate", expression=f"{{ {prelude} {expression} }}", returnByValue=True)
        if "exceptionDetails" in reply:
            raise RuntimeError(reply["exceptionDetails"])
        return reply["result"].get("value")

    def shown(self, selector):
        """The text of each visible element."""
        return self.evaluate(f"all({selector!r}).filter((one) => one.checkVisibility())"
                             ".map((one) => one.textContent)")

    def click(self, selector):
        box = self.evaluate(f"const one = all({selector!r})[0]; one.scrollIntoView({{block: 'nearest'}});"
                            "one.getBoundingClientRect().toJSON()")
        for kind in ("mousePressed", "mouseReleased"):
            self.call("Input.dispatchMouseEvent", type=kind, button="left", clickCount=1,
                      x=box["x"] + box["width"] / 2, y=box["y"] + box["height"] / 2)

    def press(self, key, modifiers=0):
        """The modifiers are 2 for Ctrl and 8 for Shift."""
        codes = {"Tab": 9, "Enter": 13, "Escape": 27, "ArrowUp": 38, "ArrowRight": 39, "ArrowDown": 40}
        event = {"key": key, "modifiers": modifiers, "windowsVirtualKeyCode": codes.get(key) or ord(key.upper())}
        text = "\r" if key == "Enter" else key if len(key) == 1 and not modifiers else ""
        self.call("Input.dispatchKeyEvent", type="keyDown", text=text, **event)
        self.call("Input.dispatchKeyEvent", type="keyUp", **event)
