import type { Reply, Wire } from "./wire.ts";

/** With `after`, the request takes effect first, and only its answer is spoilt. */
export type Fault =
  | { kind: "rate_limit"; retryAfter?: number }
  | { kind: "http"; status?: number; after?: boolean }
  | { kind: "error"; error: string; after?: boolean }
  | { kind: "hang"; after?: boolean }
  | { kind: "drop"; after?: boolean };

export interface FaultOptions {
  /** Default: once. `Infinity` lasts until `release`. */
  times?: number;
  when?: (args: Wire) => boolean;
}

export interface FaultHandle {
  /** The arguments of the first request that met the fault. With `after`, that request has taken effect. */
  arrived: Promise<Wire>;
  /** How many requests have met it. */
  hits: number;
  /** Ends the fault. Requests that hang go on, even those whose client has gone. */
  release(): void;
  /** Ends the fault, and drops the connections of requests that hang. */
  abandon(): void;
}

interface Rule extends FaultOptions {
  method: string;
  fault: Fault;
  handle: FaultHandle;
  announce(args: Wire): void;
  goesOn: Promise<boolean>;
}

export class Faults {
  readonly #rules = new Set<Rule>();

  /** `method` is a Web API method, `response_url`, or `*` for all. The oldest fault that applies wins. */
  add(method: string, fault: Fault, options: FaultOptions = {}): FaultHandle {
    const arrived = deferred<Wire>();
    const ended = deferred<boolean>();
    const end = (goesOn: boolean) => {
      this.#rules.delete(rule);
      ended.resolve(goesOn);
    };
    const handle = { arrived: arrived.promise, hits: 0, release: () => end(true), abandon: () => end(false) };
    const rule = { ...options, method, fault, handle, announce: arrived.resolve, goesOn: ended.promise };
    this.#rules.add(rule);
    return handle;
  }

  /** Runs `act` as the faults allow. Undefined means that the connection is to be dropped. */
  async around(method: string, args: Wire, act: () => Reply): Promise<Reply | undefined> {
    const rule = [...this.#rules].find(
      ({ method: target, handle, times = 1, when }) =>
        [method, "*"].includes(target) && handle.hits < times && (when?.(args) ?? true),
    );
    if (!rule) return act();
    const { fault } = rule;
    rule.handle.hits++;
    const early = "after" in fault && fault.after ? act() : undefined;
    rule.announce(args);
    switch (fault.kind) {
      case "rate_limit":
        return rateLimited(fault.retryAfter ?? 1);
      case "http":
        return { status: fault.status ?? 500, body: "Server Error" };
      case "error":
        return { status: 200, body: { ok: false, error: fault.error } };
      case "hang":
        return (await rule.goesOn) ? (early ?? act()) : undefined;
      case "drop":
        return undefined;
    }
  }

  abandonAll() {
    for (const rule of this.#rules) rule.handle.abandon();
  }
}

export function rateLimited(seconds: number): Reply {
  return { status: 429, headers: { "retry-after": String(seconds) }, body: { ok: false, error: "ratelimited" } };
}

function deferred<T>() {
  let resolve!: (value: T) => void;
  const promise = new Promise<T>((settle) => {
    resolve = settle;
  });
  return { promise, resolve };
}
