"""Against a mock that answers as InfluxDB 2 is documented to. No real one is at hand."""

import json
import threading
from http.server import BaseHTTPRequestHandler, HTTPServer

import pytest

from flexcell_sims.collector.database import Database, DatabaseError


@pytest.fixture
def server(monkeypatch):
    class Handler(BaseHTTPRequestHandler):
        def do_POST(self):
            body = self.rfile.read(int(self.headers["Content-Length"]))
            mock.seen.append((self.path, self.headers["Authorization"], body))
            answer = json.dumps({"message": f"not with {self.headers['Authorization']}"}).encode()
            self.send_response(mock.status)
            self.end_headers()
            self.wfile.write(answer * (mock.status != 204))

    monkeypatch.setenv("INFLUX_TOKEN", "s3cret")
    with HTTPServer(("127.0.0.1", 0), Handler) as mock:
        mock.seen, mock.status, mock.url = [], 204, f"http://127.0.0.1:{mock.server_port}"
        threading.Thread(target=mock.serve_forever, args=[0.01]).start()
        yield mock
        mock.shutdown()


def test_a_write_uses_the_shared_endpoint_and_the_token(server):
    with Database(server.url, "my bucket") as database:
        assert database.write(["a x=1 0", "b x=2 0"]) == 2
    assert server.seen == [("/write?db=my+bucket&precision=s", "Token s3cret", b"a x=1 0\nb x=2 0")]


@pytest.mark.parametrize(
    ("status", "text", "lasting"),
    [
        (401, "refuses the credentials. Set INFLUX_TOKEN", False),
        (404, 'has no bucket "b"', False),
        (422, "answers 422 (not with Token ***)", True),
        (503, "answers 503 (not with Token ***)", False),
    ],
)
def test_a_refusal_is_worded_without_the_token(server, status, text, lasting):
    server.status = status
    with Database(server.url, "b") as database, pytest.raises(DatabaseError) as caught:
        database.write(["a x=1 0"])
    assert str(caught.value).startswith(text)
    assert caught.value.lasting == lasting
