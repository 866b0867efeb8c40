"""A real `flexcell serve`, and a client for it."""

import http.client
import io
import json
import shutil
import subprocess
import sys
import time
import zipfile
from urllib.parse import parse_qs, urlencode, urlsplit

HOME = """\
start: 2025-06-01 00:00
step: 1h
homes:
  - name: house
    load: {constant_kw: 1}
    battery: {capacity_kwh: 5, power_kw: 2, initial_kwh: 5}
"""
ENDED = ("finished", "stopped", "failed")


class Server:
    def __init__(self, folder, *flags):
        self.folder = folder
        command = [sys.executable, "-m", "flexcell", "serve", str(folder), "--port", "0", *flags]
        self.process = subprocess.Popen(command, stdout=subprocess.PIPE, text=True)
        self.process.stdout.readline()
        self.link = self.process.stdout.readline().strip()
        link = urlsplit(self.link)
        self.port, self.origin = link.port, f"http://{link.netloc}"
        (self.token,) = parse_qs(link.query)["token"]

    def __enter__(self):
        return self

    def __exit__(self, *error):
        self.process.terminate()
        self.process.communicate(timeout=30)

    def emptied(self):
        for path in self.folder.iterdir():
            shutil.rmtree(path) if path.is_dir() and not path.is_symlink() else path.unlink()
        return self

    def ask(self, method, path, body=None, *, headers=None, **query):
        """The status, the content and the headers. A header that is None is left out."""
        usual = {"Authorization": f"Bearer {self.token}", "Content-Type": "application/json"}
        sent = {name: value for name, value in (usual | (headers or {})).items() if value}
        connection = http.client.HTTPConnection("127.0.0.1", self.port, timeout=120)
        data = json.dumps(body) if isinstance(body, dict) else body
        connection.request(method, path + f"?{urlencode(query)}" * bool(query), data, sent)
        with connection.getresponse() as response:
            content = response.read()
        connection.close()
        is_json = response.headers["Content-Type"] == "application/json"
        return response.status, json.loads(content) if is_json else content, response.headers

    def get(self, path, **query):
        return _granted(self.ask("GET", f"/api/{path}", **query))

    def post(self, path, body, **query):
        return _granted(self.ask("POST", f"/api/{path}", body, **query))

    def start(self, file, kind="run", **keys):
        return self.post("jobs", {"kind": kind, "file": file, **keys})["id"]

    def tell(self, job, command):
        return self.post(f"jobs/{job}", {"command": command})

    def when(self, job, is_reached=lambda state: False):
        """The job's state once that is reached, or once it has ended."""

        def state():
            found = self.get(f"jobs/{job}")
            return (is_reached(found) or found["status"] in ENDED) and found

        return until(state)


def zipped(files):
    """An archive's bytes, from the contents by their names."""
    data = io.BytesIO()
    with zipfile.ZipFile(data, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in files.items():
            archive.writestr(name, content)
    return data.getvalue()


def _granted(answer):
    status, content, _ = answer
    assert status == 200, content
    return content


def until(condition, seconds=600):
    """A first run may have to compile its kernels."""
    deadline = time.monotonic() + seconds
    while not (found := condition()):
        assert time.monotonic() < deadline, "It did not happen in time."
        time.sleep(0.1)
    return found
