/** JSON as it crosses the wire. */
// biome-ignore lint/suspicious/noExplicitAny: tests reach into payloads freely
export type Wire = any;

/** Slack's `ok: false`. With `fault`, the app is to blame, and the refusal is recorded as a violation. */
export class Refusal extends Error {
  readonly code: string;
  readonly fault: string | undefined;
  readonly fields: Wire;

  constructor(code: string, fault?: string, fields: Wire = {}) {
    super(fault ? `${code}: ${fault}` : code);
    this.code = code;
    this.fault = fault;
    this.fields = fields;
  }
}

/** An HTTP response. */
export interface Reply {
  status: number;
  body: Wire;
  headers?: Record<string, string>;
}

/** The value that the text encodes, or the text itself if it is not JSON. */
export function parseOrKeep(text: string): Wire {
  try {
    return JSON.parse(text);
  } catch {
    return text;
  }
}

export function required(args: Wire, name: string): Wire {
  if (args[name] === undefined || args[name] === "")
    throw new Refusal("invalid_arguments", `missing required field: ${name}`);
  return args[name];
}

export function isTrue(flag: unknown) {
  return ["true", "1"].includes(String(flag));
}
