import type { Node } from "jsonc-parser";
import { findNearestKey, type JsonProperty, type McpConfigFile, normalizeKey } from "./config-file.ts";
import { expandVariables } from "./variables.ts";

const KEYS = [
  "type",
  "command",
  "args",
  "env",
  "cwd",
  "url",
  "headers",
  "oauth",
  "disabled",
  "enabled",
  "trusted",
  "timeout",
  "shared",
  "replay",
] as const;
export type ServerKey = (typeof KEYS)[number];

/** Other clients' names for the same keys, as `normalizeKey` spells them. */
const ALIASES = new Map<string, ServerKey>([
  ["transport", "type"],
  ["transporttype", "type"],
  ["cmd", "command"],
  ["arguments", "args"],
  ["environment", "env"],
  ["serverurl", "url"],
  ["httpurl", "url"],
  ["workingdirectory", "cwd"],
  ["auth", "oauth"],
]);
/** Other clients' keys that mean nothing here. Only the policy decides what runs unasked. */
const IGNORED = "autoapprove alwaysallow name description comment icon source version gallery dev watchpaths".split(
  " ",
);
const USE_POLICY = "Remove it, and keep tools out with a deny rule in the policy.";
/** Other clients' keys that it would be a surprise to ignore. */
const UNSUPPORTED = new Map([
  ["envfile", `Put the variables in "env", as "NAME": "\${NAME}".`],
  ["disabledtools", USE_POLICY],
  ["excludetools", USE_POLICY],
  ["includetools", USE_POLICY],
]);

/** Reads the values of one server's entry, as people write them. A reader gives undefined for a value that is absent or at fault. */
export class ServerFields {
  /** What the variables read so far stood for. */
  readonly secrets = new Set<string>();
  readonly #file: McpConfigFile;
  readonly #entry: JsonProperty;
  readonly #env: Record<string, string | undefined>;
  readonly #nodes = new Map<ServerKey, Node>();

  constructor(file: McpConfigFile, entry: JsonProperty, env: Record<string, string | undefined>) {
    this.#file = file;
    this.#entry = entry;
    this.#env = env;
    for (const { key, at, value } of file.properties(entry.value)) {
      const known = findServerKey(key);
      if (!known || value.type === "null") continue;
      if (this.#nodes.has(known)) this.fault(at, `"${known}" is given twice. Remove one.`);
      else this.#nodes.set(known, value);
    }
  }

  /** Keys such as `oauthClientId`, which some clients write beside `url` and not under `oauth`. */
  get flatOAuthKeys(): JsonProperty[] {
    return this.#file.properties(this.#entry.value).filter(({ key }) => isFlatOAuthKey(key));
  }

  node(key: ServerKey): Node | undefined {
    return this.#nodes.get(key);
  }

  fault(at: Node | ServerKey, text: string): undefined {
    const node = typeof at === "string" ? this.node(at) : at;
    this.#file.fault(node ?? this.#entry.at, `server ${this.#entry.quoted}: ${text}`);
  }

  checkKeys(): void {
    for (const { key, quoted, at, value } of this.#file.properties(this.#entry.value)) {
      if (findServerKey(key) || IGNORED.includes(normalizeKey(key)) || /^(\/\/|\$)/.test(key)) continue;
      if (isFlatOAuthKey(key)) continue;
      const remedy = UNSUPPORTED.get(normalizeKey(key));
      const near = findNearestKey(key, KEYS);
      if (!remedy)
        this.fault(
          at,
          `${quoted} is not a known key. ${near ? `Did you mean "${near}"?` : `Remove it, or use one of: ${KEYS.join(", ")}.`}`,
        );
      else if (!isEmpty(value)) this.fault(at, `${quoted} is not supported. ${remedy}`);
    }
  }

  text(key: ServerKey): string | undefined {
    const node = this.node(key);
    return node && this.textOf(node, `"${key}"`)?.trim();
  }

  boolean(key: ServerKey): boolean | undefined {
    const word = this.text(key)?.toLowerCase();
    if (word === undefined) return undefined;
    if (["true", "yes", "on", "1"].includes(word)) return true;
    if (["false", "no", "off", "0"].includes(word)) return false;
    return this.fault(key, `"${key}" is neither true nor false. Write one of the two.`);
  }

  list(key: ServerKey): string[] {
    const node = this.node(key);
    if (node && node.type !== "array") this.fault(key, `"${key}" must be a list. Write ["one", "two"].`);
    const items = node?.type === "array" ? (node.children ?? []) : [];
    return items.flatMap((item, index) => this.textOf(item, `item ${index + 1} of "${key}"`) ?? []);
  }

  /** Names and their values. `faultOf` says what is wrong with a pair, and must quote neither half. */
  map(key: "env" | "headers", faultOf: (name: string, value: string) => string | undefined): Record<string, string> {
    const node = this.node(key);
    if (!node) return {};
    if (node.type !== "object") this.fault(key, `"${key}" must map names to values. Write { "NAME": "value" }.`);
    const pairs = new Map<string, [string, string]>();
    for (const { key: name, quoted, at, value } of this.#file.properties(node)) {
      const badName = faultOf(name, "");
      const text = badName || value.type === "null" ? undefined : this.textOf(value, `${quoted} in "${key}"`);
      const identity = key === "headers" ? name.toLowerCase() : name;
      const fault =
        badName ?? (pairs.has(identity) ? `${quoted} is in "${key}" twice. Remove one.` : faultOf(name, text ?? ""));
      if (fault) this.fault(at, fault);
      if (text !== undefined) pairs.set(identity, [name, text]);
    }
    return Object.fromEntries(pairs.values());
  }

  textOf(node: Node, what: string): string | undefined {
    if (node.type === "boolean" || node.type === "number") return this.#file.sourceOf(node);
    if (node.type !== "string") return this.fault(node, `${what} must be one value. Write it as text, in quotes.`);
    const text = expandVariables(withoutStraySpaces(node.value), {
      env: this.#env,
      path: this.#file.path,
      onSecret: (value) => this.secrets.add(value),
      onFault: (fault) => this.fault(node, `${what} ${fault}`),
    });
    return text?.includes("\0") ? this.fault(node, `${what} holds a NUL character. Remove it.`) : text;
  }
}

function findServerKey(written: string): ServerKey | undefined {
  return KEYS.find((key) => key === normalizeKey(written)) ?? ALIASES.get(normalizeKey(written));
}

function isFlatOAuthKey(written: string): boolean {
  return /^(oauth)?(clientid|clientsecret|scopes?|callbackport|redirecturi)$/.test(normalizeKey(written));
}

function isEmpty(node: Node): boolean {
  return node.type === "null" || node.children?.length === 0;
}

/** A value that is all space is meant, and so is the line break that ends a key file. */
function withoutStraySpaces(text: string): string {
  return text.includes("\n") ? text : text.trim() || text;
}
