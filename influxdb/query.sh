#!/bin/sh
# Print a query's result for one run, as CSV: influxdb/query.sh QUERY_FILE RUN
# The token goes in on standard input, so that no process list shows it.
table=$(echo "Authorization: Token ${INFLUX_TOKEN:-flexcell-local-token}" |
  curl --silent --show-error --fail --get "${INFLUX_URL:-http://127.0.0.1:8086}/query" \
    --header @- --header "Accept: application/csv" \
    --data-urlencode "db=${INFLUX_BUCKET:-flexcell}" \
    --data-urlencode "q@$1" \
    --data-urlencode "params={\"run\": \"$2\"}") || exit

# Text that a spreadsheet would run as a formula gets an apostrophe before it. Numbers do not.
printf '%s\n' "$table" | awk -F, -v OFS=, '{
  for (n = 1; n <= NF; n++) {
    is_number = $n ~ /^[-+]?[0-9.]+([eE][-+]?[0-9]+)?$/
    if (!in_quotes && !is_number && $n ~ /^"?(\t| *[-=+@])/) sub(/^"?/, "&\047", $n)
    in_quotes = (in_quotes + gsub(/"/, "\"", $n)) % 2
  }
  print
}'
