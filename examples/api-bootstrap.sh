#!/usr/bin/env bash
# Asks an admin for an API key, and prints it.
# HOLDPOINT_URL=… HOLDPOINT_EMAIL=… examples/api-bootstrap.sh
set -euo pipefail

route="$HOLDPOINT_URL/api/v1/bootstrap"
request=$(jq -n '{email: env.HOLDPOINT_EMAIL, client_name: "Release bot"}' |
  curl -sS --fail-with-body -H "Content-Type: application/json" -d @- "$route")
echo "Approve the card with the code $(jq -r .user_code <<<"$request")." >&2

reply=$request
while [ "$(jq -r .status <<<"$reply")" = pending ]; do
  sleep 2
  reply=$(curl -sS --fail-with-body "$route/$(jq -r .bootstrap_id <<<"$request")/status")
done
jq -r '.api_key // ("No key: \(.status).\n" | halt_error(1))' <<<"$reply"
