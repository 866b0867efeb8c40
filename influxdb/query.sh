#!/bin/sh
# Print a query's result for one run, as CSV: influxdb/query.sh QUERY_FILE RUN
# The token goes in on standard input, so that no process list shows it.
echo "Authorization: Token ${INFLUX_TOKEN:-flexcell-local-token}" |
  curl --silent --show-error --fail --get "${INFLUX_URL:-http://127.0.0.1:8086}/query" \
    --header @- --header "Accept: application/csv" \
    --data-urlencode "db=${INFLUX_BUCKET:-flexcell}" \
    --data-urlencode "q@$1" \
    --data-urlencode "params={\"run\": \"$2\"}"
