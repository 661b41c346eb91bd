"""Downloads from a loopback server that misbehaves to order."""

import hashlib
import threading
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

import pytest

import vivax_bayes as vb
from vivax_bayes.surveillance import dataset

CONTENT = b"date,N\n2018-07-04,1\n2018-07-11,2\n"


class Unreliable(BaseHTTPRequestHandler):
    def do_GET(self):
        fault = self.server.faults.pop(0) if self.server.faults else None
        if fault == "silence":
            self.rfile.read()
        elif isinstance(fault, int):
            self.send_error(fault)
        elif fault != "hang up":
            body = b"<html>Sign in</html>" if fault == "page" else CONTENT
            self.send_response(200)
            self.send_header("Content-Length", str(len(body)))
            self.end_headers()
            self.wfile.write(body[:9] if fault == "cut" else body)

    def log_message(self, *_):
        pass


@pytest.fixture
def server(monkeypatch):
    file = dataset.PublishedFile("cases.csv", "date,N", hashlib.sha256(CONTENT).hexdigest())
    monkeypatch.setattr(dataset, "FILES", {"cases": file})
    monkeypatch.setattr(dataset, "RETRY_SECONDS", (0, 0))
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    with ThreadingHTTPServer(("127.0.0.1", 0), Unreliable) as server:
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        monkeypatch.setenv("VIVAX_BAYES_BASE_URL", f"http://127.0.0.1:{server.server_port}")
        yield server
        server.shutdown()


@pytest.mark.parametrize("faults", [[503, 429], ["cut", "hang up"]])
def test_a_passing_failure_is_tried_again(server, tmp_path, faults):
    server.faults = list(faults)
    assert vb.fetch_dataset(out=tmp_path)["cases"].read_bytes() == CONTENT
    assert list(tmp_path.iterdir()) == [tmp_path / "cases.csv"]


@pytest.mark.parametrize(
    ("fault", "cause", "tries"),
    [
        (404, "answered 404", 1),
        ("page", "It is a web page", 1),
        (503, "answered 503", 3),
        ("cut", "broke off", 3),
        ("hang up", "broke off", 3),
        ("silence", "timed out", 3),
    ],
)
def test_a_lasting_failure_is_named(server, tmp_path, monkeypatch, fault, cause, tries):
    server.faults = [fault] * 5
    if fault == "silence":
        monkeypatch.setattr(dataset, "TIMEOUT_SECONDS", 0.3)
    with pytest.raises(vb.InputError, match=cause):
        vb.fetch_dataset(out=tmp_path)
    assert (5 - len(server.faults), list(tmp_path.iterdir())) == (tries, [])


def test_a_download_has_the_permissions_of_any_new_file(server, tmp_path):
    server.faults = []
    (tmp_path / "usual").touch()
    assert vb.fetch_dataset(out=tmp_path)["cases"].stat().st_mode == (tmp_path / "usual").stat().st_mode
