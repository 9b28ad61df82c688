import { STATUS_CODES } from "node:http";
import { ConfigError, HoldpointError, NotAllowed } from "../../shared/base/errors.ts";
import type { Problem, ProblemCode } from "../../shared/base/wire/api.ts";
import { CannotUndo } from "../../shared/rules/runs/plan-undo.ts";
import { TooManyRuns } from "../../shared/rules/runs/task.ts";
import { CommitRefused, isOutage } from "../../shared/store/redis/outage.ts";
import { NewerFormat } from "../../shared/store/redis/sealer.ts";
import type { WebContext } from "./context.ts";

interface ProblemExtras {
  errors?: Problem["errors"];
  headers?: Record<string, string>;
}

/** Thrown by a route to answer with an RFC 9457 problem. The message says what happened and what to do. */
export class HttpProblem extends HoldpointError {
  override readonly name = "HttpProblem";
  readonly status: number;
  readonly code: ProblemCode;
  readonly #extras: ProblemExtras;

  constructor(status: number, code: ProblemCode, detail: string, extras: ProblemExtras = {}) {
    super(detail);
    this.status = status;
    this.code = code;
    this.#extras = extras;
  }

  response(): Response {
    const { status, code, message: detail } = this;
    const { errors, headers } = this.#extras;
    const body: Problem = { type: "about:blank", title: STATUS_CODES[status] ?? "Error", status, detail, code, errors };
    return Response.json(body, { status, headers: { ...headers, "content-type": "application/problem+json" } });
  }
}

export function rateLimitProblem(waitMs: number, what: string): HttpProblem {
  const seconds = Math.ceil(waitMs / 1000);
  return new HttpProblem(429, "rate_limited", `${what} Try again in ${seconds} s.`, {
    headers: { "retry-after": String(seconds) },
  });
}

/** What to tell a caller about anything that a route threw. A fault of our own is logged, and not described. */
export function toHttpProblem(err: unknown, { store, log }: WebContext): HttpProblem {
  if (err instanceof HttpProblem) return err;
  if (err instanceof NotAllowed) return new HttpProblem(403, "forbidden", err.message);
  if (err instanceof CannotUndo) return new HttpProblem(409, "invalid_request", err.message);
  if (err instanceof TooManyRuns)
    return new HttpProblem(429, "rate_limited", err.message, { headers: { "retry-after": "5" } });
  const unavailable = (why: string): HttpProblem =>
    new HttpProblem(503, "unavailable", why, { headers: { "retry-after": "1" } });
  if (err instanceof ConfigError)
    return unavailable("The policy file is broken, so nothing was done. An operator has to mend it.");
  if (err instanceof CommitRefused) return unavailable(err.message);
  if (err instanceof NewerFormat) return unavailable("Holdpoint is being upgraded. Try again in a moment.");
  if (isOutage(err) || store.redis.status !== "ready")
    return unavailable("Holdpoint cannot reach its database. Try again in a moment.");
  log.error({ err }, "Could not answer an HTTP request.");
  return new HttpProblem(500, "internal", "Something went wrong. An operator can find the cause in the log.");
}
