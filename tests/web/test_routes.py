"""Plain requests to a server that these tests start, and its memory."""

import io
import json
import re
import zipfile

import pytest

import metroconf
from local_server import upload
from metroconf.web.memory import SECONDS_AFTER_LEAVING, SECONDS_OF_SILENCE, Memory
from metroconf.web.routes import MOST_REQUEST_BYTES, make_app


@pytest.fixture
def pcb(examples):
    return upload("pcb28.csv", (examples / "pcb28.csv").read_bytes())


def test_every_route_has_its_guards(server):
    host, token = server.parts.netloc, server.parts.path.strip("/")
    assert re.fullmatch(r"http://127\.0\.0\.1:\d+/[\w-]{32}/", server.address)
    assert server.ask("GET", "", Origin=f"http://{host}")[0] == 200
    routes = []
    for rule in make_app("token", 1, None, None).url_map.iter_rules():
        path = re.sub(r"<any\((\w+).*?>", r"\1", rule.rule.removeprefix("/token/"))
        routes += [(verb, re.sub("<.*?>", "1", path)) for verb in rule.methods - {"HEAD", "OPTIONS"}]
    assert {("PUT", "work/1/files/1"), ("POST", "tabs/1/1/restoration")} < set(routes)
    for verb, path in routes:
        refused = [
            *(server.ask(verb, start + path) for start in ("/", f"/{token[:-1]}/", f"/x/../{token}/")),
            *(
                server.ask(verb, path, Host=name)
                for name in (f"example.org:{server.parts.port}", "127.0.0.1")
            ),
            *(server.ask(verb, path, Origin=origin) for origin in ("http://example.org", "null")),
        ]
        assert all(status == 403 and token.encode() not in text for status, text in refused), path
        assert server.ask(verb, path, Content_Length=str(MOST_REQUEST_BYTES + 1))[0] == 413


def test_no_path_of_a_request_is_read_and_no_upload_stays(server, pcb, examples):
    assert server.ask("GET", "static/..%2Froutes.py")[0] == server.ask("GET", "examples/99")[0] == 404
    path = str(examples / "pcb28.csv")
    assert "results" not in server.analyse([upload(path, b"")])
    paths = {
        "about": path,
        "blind": path,
        "archive": "a.h5",
        "inputs": {"history": path},
        "text": {"logo": path},
    }
    answer = server.analyse([pcb], reading={"correlation": path, "covariance": path}, **paths)
    assert answer["command"] == "metroconf run pcb28.csv --level 0.95 --seed 0 --report report.html"
    assert (
        "opens no file by its name"
        in server.analyse([pcb, upload("a.toml", b'logo = "a.png"', "about")])["error"]
    )
    server.analyse([upload("../x.h5", b"\x89HDF metroconf.archive" + bytes(2**20))])
    assert server.analyse([pcb], methods=["mean"], blind=True)["names"]
    assert [
        own for own in server.temporary.parent.rglob("*") if own.is_file() and "site" not in own.parts
    ] == []
    server.ask("DELETE", "tabs/test")
    assert server.ask("POST", "tabs/test/9/report", {"of": "2"})[0] == 410


def test_the_first_releases_requests_are_answered(server, examples, tmp_path):
    for data in ("pcb28.csv", "replicates_simulated.csv"):
        metroconf.run(examples / data, "mean", archive=tmp_path / "a.h5")
    files = [upload("a.h5", (tmp_path / "a.h5").read_bytes())]
    stored = server.analyse(files, stored=1)
    assert stored["isStored"] and stored["command"] == stored["stored"][0] and "33.6" in stored["results"]
    request = {
        "files": files,
        "stored": 1,
        "anew": True,
        "ticks": {"NRC": False, "gone": False},
        "title": "T",
    }
    answer = json.loads(server.ask("POST", "tabs/old/1/analysis", request | {"methods": ["mean"]})[1])
    assert answer["labs"][-1] == {"name": "NRC", "in": 0, "out": 1} and "dof" in answer["headers"]
    assert (
        answer["command"].startswith("metroconf run a.h5 --study 1 --exclude NRC -m mean")
        and not answer["hasScores"]
    )
    (tmp_path / "b.h5").write_bytes(server.ask("POST", "tabs/old/2/archive", {"of": "1"})[1])
    assert metroconf.open_archive(tmp_path / "b.h5").analyses[2].request["about"]["title"] == "T"
    assert (
        "xl/workbook.xml"
        in zipfile.ZipFile(io.BytesIO(server.ask("POST", "tabs/old/3/workbook", {"of": "1"})[1])).namelist()
    )


def test_a_port_in_use_is_named(server, cli):
    result = cli("serve", "--port", server.parts.port, "--no-browser")
    assert result.exit_code == 2 and f"--port {server.parts.port} cannot be used" in result.stderr


def test_work_goes_soon_after_its_tab():
    now = [0.0]
    memory = Memory(lambda: now[0])

    def held_after(seconds):
        now[0] += seconds
        memory.sweep()
        return [tab for tab in ("closed", "reloaded", "crashed") if memory.work(tab, "files")]

    for tab in ("closed", "crashed"):
        memory.keep_work(tab, "files", 2, tab.encode())
    memory.leave("closed")
    memory.keep_work("closed", "files", 1, b"overtaken")
    assert held_after(SECONDS_AFTER_LEAVING - 1) == ["closed", "crashed"]
    assert memory.stay("reloaded", "closed") == ["files"] and memory.work("reloaded", "files") == b"closed"
    assert held_after(2) == ["reloaded", "crashed"]
    for number in range(20):  # reloads of one tab push out no other
        memory.stay(str(number), None)
        memory.leave(str(number))
    assert held_after(SECONDS_OF_SILENCE - SECONDS_AFTER_LEAVING) == ["reloaded"]


# Last, so that the server ends before the new worker has started.
def test_a_crash_costs_only_its_own_analysis(server, pcb):
    assert (
        "crashed"
        in server.analyse([pcb], methods=["guest"], options={"guest": {"manner": "crashes"}})["error"]
    )
    assert "35.8" in server.analyse([pcb], methods=["guest"], options={"guest": {"reach": "2"}})["results"]
