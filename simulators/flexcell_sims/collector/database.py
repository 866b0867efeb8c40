"""Write to InfluxDB through `/write` and `/query`, which versions 1 and 2 share."""

import base64
import json
import os
from collections.abc import Iterable
from contextlib import AbstractContextManager, suppress
from itertools import islice
from typing import Any

from influxdb_client import InfluxDBClient
from influxdb_client.rest import ApiException
from urllib3.exceptions import HTTPError

from flexcell_sims.collector import CREDENTIALS

LOCAL_TOKEN = "flexcell-local-token"
"""The default of docker-compose.yml."""

_LINES_PER_REQUEST = 5000
_TIMEOUT_S = 10
_BAD_POINTS = (400, 413, 422)


class DatabaseError(Exception):
    """A write failed. The message continues "InfluxDB at URL", and holds no credential."""

    def __init__(self, text: str, *, lasting: bool = False) -> None:
        super().__init__(text)
        self.lasting = lasting
        """The points themselves were refused, so it is no use to send them again."""


class Database(AbstractContextManager["Database"]):
    def __init__(self, url: str, bucket: str) -> None:
        self.url = url
        self._bucket = bucket
        token, username, password = (os.environ.get(name, "") for name in CREDENTIALS)
        login = base64.b64encode(os.fsencode(f"{username}:{password}")).decode()
        self._secrets = [secret for secret in (token, password, username and login) if secret]
        self._authorization = f"Basic {login}" if username else f"Token {token or LOCAL_TOKEN}"
        self._client = InfluxDBClient(url, timeout=1000 * _TIMEOUT_S, retries=False)

    def write(self, lines: Iterable[str]) -> int:
        """Store all `lines`, and say how many they were. Storing one twice does no harm."""
        lines, count = iter(lines), 0
        while batch := list(islice(lines, _LINES_PER_REQUEST)):
            self._write("\n".join(batch).encode(errors="replace"))
            count += len(batch)
        return count

    def probe(self) -> None:
        """Raise what a write would, and store nothing."""
        try:
            self._write(b"\n")
        except DatabaseError as error:
            if not error.lasting:  # Some versions object to a body without points.
                raise

    def holds(self, measurement: str, run: str) -> bool:
        """Whether it has a point of this run there."""
        return bool(self.times_s(measurement, run, most=1))

    def times_s(self, measurement: str, run: str, most: int) -> list[int]:
        """Those of this run's first points there."""
        text = f'SELECT * FROM "{measurement}" WHERE "run" = $run LIMIT {most:d}'
        query = {"db": self._bucket, "q": text, "params": json.dumps({"run": run}), "epoch": "s"}
        try:
            answer = json.loads(self._post("/query", query, _preload_content=False).data)
            return [
                row[0] for one in answer["results"][0].get("series", ()) for row in one["values"]
            ]
        except ApiException as error:
            raise self._refusal(error) from None
        except (HTTPError, OSError, ValueError, LookupError, TypeError):
            raise DatabaseError("cannot be asked") from None

    def __exit__(self, *error: object) -> None:
        self._client.close()

    def _write(self, body: bytes) -> None:
        if not (self._authorization.isascii() and self._authorization.isprintable()):
            raise DatabaseError("cannot be sent this token. Set INFLUX_TOKEN to one line of ASCII")
        query = {"db": self._bucket, "precision": "s"}
        try:
            try:
                self._post("/write", query, body)
            except ApiException as error:
                if error.status != 404:
                    raise
                # Version 1 needs its database made. Version 2 refuses this, and answers 404 again.
                name = self._bucket.replace("\\", r"\\").replace('"', r"\"")
                with suppress(ApiException):
                    self._post("/query", {"q": f'CREATE DATABASE "{name}" WITH SHARD DURATION 52w'})
                self._post("/write", query, body)
        except ApiException as error:
            raise self._refusal(error) from None
        except (HTTPError, OSError):
            raise DatabaseError("cannot be reached") from None

    def _post(self, path: str, query: dict[str, str], body: bytes = b"\n", **options: Any) -> Any:
        headers = {"Content-Type": "text/plain", "Authorization": self._authorization}
        options |= {"query_params": list(query.items()), "header_params": headers, "body": body}
        return self._client.api_client.call_api(
            path, "POST", _return_http_data_only=True, **options
        )

    def _refusal(self, error: ApiException) -> DatabaseError:
        if not error.status:
            return DatabaseError("cannot be reached over TLS")
        if error.status in (401, 403):
            return DatabaseError(
                "refuses the credentials. Set INFLUX_TOKEN, or INFLUX_USERNAME and INFLUX_PASSWORD"
            )
        if error.status == 404:
            return DatabaseError(f'has no bucket "{self._bucket}". Check the URL and INFLUX_BUCKET')
        text = str(error.reason)
        with suppress(ValueError, TypeError, AttributeError):
            answer = json.loads(error.body)
            text = str(answer.get("error") or answer.get("message") or text)
        for secret in self._secrets:
            text = text.replace(secret, "***")
        return DatabaseError(
            f"answers {error.status} ({' '.join(text.split())[:200]})",
            lasting=error.status in _BAD_POINTS,
        )
