#!/usr/bin/env bash
# Asks for an approval over HTTP, waits for the verdict, and uses it once.
# HOLDPOINT_URL=… HOLDPOINT_API_KEY=… examples/api.sh
set -euo pipefail

# The key goes in through a file, so that it is in no list of processes.
api() {
  curl -sS --fail-with-body -H @<(echo "Authorization: Bearer $HOLDPOINT_API_KEY") \
    -H "Content-Type: application/json" "$HOLDPOINT_URL/api/v1/$1" "${@:2}"
}

args='{"service": "billing", "version": "2.4.1"}'
id=$(api approvals -d "{\"action\": \"deploy\", \"args\": $args}" | jq -r .id)

status=pending
while [ "$status" = pending ]; do
  status=$(api "approvals/$id?wait=30" | jq -r .status)
done
if [ "$status" != approved ]; then
  echo "Not deploying: $status."
  exit 1
fi

api "approvals/$id/consume" -d "{\"args\": $args}" >/dev/null
echo "Deploying."
