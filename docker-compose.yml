# docker compose up --build --detach --scale worker=3
#
# Settings come from .env, and each service gets only those that it needs: see docs/running.md.

x-logging: &logging
  driver: local

x-settings: &settings
  REDIS_URL: redis://redis:6379
  HOLDPOINT_SECRET: ${HOLDPOINT_SECRET:?Set it in .env. Make one with openssl rand -hex 32}
  HOLDPOINT_PREVIOUS_SECRETS: ${HOLDPOINT_PREVIOUS_SECRETS:-}
  HOLDPOINT_APPROVERS: ${HOLDPOINT_APPROVERS:-}
  HOLDPOINT_POLICY: ${HOLDPOINT_POLICY:-}
  HOLDPOINT_PUBLIC_URL: ${HOLDPOINT_PUBLIC_URL:-}
  HOLDPOINT_RETENTION: ${HOLDPOINT_RETENTION:-}
  HOLDPOINT_UNDO_WINDOW: ${HOLDPOINT_UNDO_WINDOW:-}
  HOLDPOINT_UNDO_BUDGET_MB: ${HOLDPOINT_UNDO_BUDGET_MB:-}
  HOLDPOINT_MAX_RUNS_PER_PERSON: ${HOLDPOINT_MAX_RUNS_PER_PERSON:-}
  HTTPS_PROXY: ${HTTPS_PROXY:-}
  HTTP_PROXY: ${HTTP_PROXY:-}
  NO_PROXY: ${NO_PROXY:-}
  LOG_LEVEL: ${LOG_LEVEL:-}

name: holdpoint

services:
  bot:
    build: .
    depends_on:
      redis:
        condition: service_healthy
    volumes:
      # A folder, because a single mounted file keeps its old text when an editor replaces it.
      - ./config:/app/config:ro
      # Backups and audit archives, which must outlive the container that writes them.
      - backups:/backups
    environment:
      <<: *settings
      HOLDPOINT_BACKUP_DIR: /backups
      # The same inside as outside, since links name it.
      PORT: ${PORT:-3000}
      SLACK_BOT_TOKEN: ${SLACK_BOT_TOKEN:-}
      SLACK_APP_TOKEN: ${SLACK_APP_TOKEN:-}
      SLACK_SIGNING_SECRET: ${SLACK_SIGNING_SECRET:-}
      SLACK_COMMAND: ${SLACK_COMMAND:-}
      SLACK_API_URL: ${SLACK_API_URL:-}
      HOLDPOINT_APPROVAL_CHANNEL: ${HOLDPOINT_APPROVAL_CHANNEL:-}
      HOLDPOINT_ALLOW_SHARED_CHANNELS: ${HOLDPOINT_ALLOW_SHARED_CHANNELS:-}
      HOLDPOINT_API_RATE_LIMIT: ${HOLDPOINT_API_RATE_LIMIT:-}
      HOLDPOINT_WEBHOOK_URL: ${HOLDPOINT_WEBHOOK_URL:-}
      HOLDPOINT_WEBHOOK_SECRET: ${HOLDPOINT_WEBHOOK_SECRET:-}
    ports:
      - "127.0.0.1:${PORT:-3000}:${PORT:-3000}"
    command: [bot]
    restart: unless-stopped
    healthcheck:
      test: [CMD, node, -e, "fetch('http://127.0.0.1:${PORT:-3000}/readyz').then((r) => process.exit(r.ok ? 0 : 1))"]
      interval: 10s
      timeout: 5s
      start_period: 30s
    logging: *logging
    cap_drop: [ALL]
    init: true
    security_opt: ["no-new-privileges:true"]
    stop_grace_period: 30s

  redis:
    image: redis:7.4-alpine
    volumes:
      - redis:/data
    # Every write is on disk before it is acknowledged: a forgotten claim could let a call run twice.
    command: [redis-server, --appendonly, "yes", --appendfsync, always, --maxmemory-policy, noeviction, --save, ""]
    restart: unless-stopped
    healthcheck:
      test: [CMD-SHELL, "redis-cli -p 6379 ping | grep -q PONG"]
      interval: 5s
      timeout: 3s
      start_period: 60s
    logging: *logging
    stop_grace_period: 30s

  worker:
    build: .
    depends_on:
      redis:
        condition: service_healthy
    volumes:
      - ./config:/app/config:ro
      # The workspace and the SQLite database, the same for every worker.
      - data:/data
    environment:
      <<: *settings
      OPENAI_API_KEY: ${OPENAI_API_KEY:-}
      OPENAI_BASE_URL: ${OPENAI_BASE_URL:-}
      OPENAI_API: ${OPENAI_API:-}
      OPENAI_MODEL: ${OPENAI_MODEL:-}
      HOLDPOINT_MODEL_TIMEOUT: ${HOLDPOINT_MODEL_TIMEOUT:-}
      HOLDPOINT_MAX_TOKENS: ${HOLDPOINT_MAX_TOKENS:-}
      HOLDPOINT_MODEL_CONTEXT: ${HOLDPOINT_MODEL_CONTEXT:-}
      HOLDPOINT_WORKSPACE: ${HOLDPOINT_WORKSPACE:-}
      HOLDPOINT_DATABASE_URL: ${HOLDPOINT_DATABASE_URL:-}
      HOLDPOINT_REHEARSAL_TIMEOUT: ${HOLDPOINT_REHEARSAL_TIMEOUT:-}
      HOLDPOINT_HARMLESS_FUNCTIONS: ${HOLDPOINT_HARMLESS_FUNCTIONS:-}
      HOLDPOINT_MCP_CONFIG: ${HOLDPOINT_MCP_CONFIG:-}
      HOLDPOINT_INSTRUCTIONS: ${HOLDPOINT_INSTRUCTIONS:-}
      HOLDPOINT_MAX_RETRIES: ${HOLDPOINT_MAX_RETRIES:-}
      HOLDPOINT_MAX_STEPS: ${HOLDPOINT_MAX_STEPS:-}
      HOLDPOINT_CONCURRENCY: ${HOLDPOINT_CONCURRENCY:-}
    command: [worker, --health-port, "3001"]
    restart: unless-stopped
    healthcheck:
      test: [CMD, node, -e, "fetch('http://127.0.0.1:3001/readyz').then((r) => process.exit(r.ok ? 0 : 1))"]
      interval: 10s
      timeout: 5s
      start_period: 30s
    logging: *logging
    cap_drop: [ALL]
    init: true
    security_opt: ["no-new-privileges:true"]
    # A call may take ten minutes, and one that is cut off has an unknown outcome. An idle worker stops at once.
    stop_grace_period: 11m

volumes:
  backups:
  data:
  redis:
