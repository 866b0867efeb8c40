"""Print a query's result for one run: `python influxdb/query.py QUERY_FILE RUN`."""

import json
import os
import sys
from pathlib import Path
from urllib.parse import urlencode
from urllib.request import Request, urlopen

import pandas as pd

from flexcell.spreadsheet import as_csv


def query(text: str, **params: str) -> pd.DataFrame:
    """An InfluxQL query's rows, with a column for each tag. `params` fill its `$NAME`s as text."""
    url = os.environ.get("INFLUX_URL", "http://127.0.0.1:8086")
    token = os.environ.get("INFLUX_TOKEN", "flexcell-local-token")
    bucket = os.environ.get("INFLUX_BUCKET", "flexcell")
    arguments = urlencode({"db": bucket, "q": text, "params": json.dumps(params)})
    request = Request(f"{url}/query?{arguments}", headers={"Authorization": f"Token {token}"})
    with urlopen(request) as response:
        result = json.load(response)["results"][0]
    if "error" in result:
        raise ValueError(result["error"])
    return pd.DataFrame(
        series.get("tags", {}) | dict(zip(series["columns"], row, strict=True))
        for series in result.get("series", [])
        for row in series["values"]
    )


if __name__ == "__main__":
    rows = query(Path(sys.argv[1]).read_text(encoding="utf-8"), run=sys.argv[2])
    sys.stdout.buffer.write(as_csv(rows))
