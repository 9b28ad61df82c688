#!/usr/bin/env bash
# Saves the audit trail and its latest receipt in the working folder, and checks both as an auditor would.
# Run it with the server's settings, after at least one verdict.
set -euo pipefail

holdpoint jwks >jwks.json
holdpoint audit export >audit.jsonl
jq -c 'select(.event == "approval.decided").detail.receipt' audit.jsonl | tail -n 1 >receipt.json

# These two need the three files, and no Redis, secret or network.
holdpoint audit verify audit.jsonl --jwks jwks.json
holdpoint verify receipt.json --jwks jwks.json
