"""A server that a test starts for itself, and plain requests to it."""

import base64
import http.client
import json
import os
import subprocess
from contextlib import contextmanager
from itertools import count
from urllib.parse import urlsplit


def upload(name, content, use="data"):
    return {"name": name, "use": use, "content": base64.b64encode(content).decode()}


class Server:
    def __init__(self, process, temporary):
        self.process, self.temporary, self._tasks = process, temporary, count(1)
        self.address = process.stdout.readline().strip()
        self.parts = urlsplit(self.address)

    def ask(self, verb, path, body=None, **headers):
        """The status and the content. A path that starts with a slash lacks the token."""
        connection = http.client.HTTPConnection(self.parts.hostname, self.parts.port, timeout=120)
        headers = {"Content-Type": "application/json"} | {
            name.replace("_", "-"): text for name, text in headers.items()
        }
        try:
            connection.request(
                verb,
                path if path.startswith("/") else self.parts.path + path,
                body and json.dumps(body),
                headers,
            )
            response = connection.getresponse()
            return response.status, response.read()
        finally:
            connection.close()

    def analyse(self, files, **request):
        status, content = self.ask(
            "POST", f"tabs/test/{next(self._tasks)}/analysis", {"files": files} | request
        )
        assert status == 200, content
        return json.loads(content)


@contextmanager
def serving(command, folder, **variables):
    (temporary := folder / "temporary").mkdir()
    environment = {name: value for name, value in os.environ.items() if name != "PYTHONPATH"}
    environment |= {"TMPDIR": str(temporary), **variables}
    words = [*command, "serve", "--no-browser"]
    with subprocess.Popen(words, cwd=folder, env=environment, stdout=subprocess.PIPE, text=True) as process:
        try:
            yield Server(process, temporary)
        finally:
            process.terminate()
