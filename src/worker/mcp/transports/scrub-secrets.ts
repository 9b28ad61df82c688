import { unescape as unescapePercent } from "node:querystring";
import type { McpServerConfig } from "../config/server-config.ts";

export type SecretScrubber = (text: string) => string;

/** Hiding "1" or "on" would garble every line and protect nothing. */
const SHORTEST_SECRET = 4;
const MAX_ANSWERED = 400;

/** Hides what a server was configured with, in text that it or its transport produced. */
export function createSecretScrubber(config: McpServerConfig): SecretScrubber {
  const values = Object.values(config.type === "stdio" ? config.env : config.headers);
  const addresses = config.type === "stdio" ? config.args : [config.url];
  const secrets = [...values, ...(config.secrets ?? [])];
  const forms = [...secrets.flatMap(listSecretForms), ...[...secrets, ...addresses].flatMap(findUrlCredentials)]
    .flatMap((secret) => [secret, JSON.stringify(secret).slice(1, -1), percentEncoded(secret)])
    .filter((form) => form.length >= SHORTEST_SECRET);
  const longestFirst = [...new Set(forms)].sort((a, b) => b.length - a.length);
  return (text) => longestFirst.reduce((rest, form) => rest.replaceAll(form, "[hidden]"), text);
}

/** A server's scrubber, which also hides the latest secrets that people gave it in answers. */
export class AnsweredSecrets {
  scrub: SecretScrubber;
  readonly #config: McpServerConfig;
  #answered: string[] = [];

  constructor(config: McpServerConfig) {
    this.#config = config;
    this.scrub = createSecretScrubber(config);
  }

  /** Says whether there were any. */
  add(secrets: string[]): boolean {
    if (secrets.length === 0) return false;
    this.#answered = [...this.#answered, ...secrets].slice(-MAX_ANSWERED);
    this.scrub = createSecretScrubber({
      ...this.#config,
      secrets: [...(this.#config.secrets ?? []), ...this.#answered],
    });
    return true;
  }
}

/** Output is scrubbed line by line, and a server may print a token without its scheme. */
function listSecretForms(secret: string): string[] {
  return [secret, ...secret.split("\n").map((line) => line.trim()), secret.replace(/^(bearer|basic|token) +/i, "")];
}

function findUrlCredentials(address: string): string[] {
  if (!URL.canParse(address)) return [];
  const { password, searchParams } = new URL(address);
  return [password, unescapePercent(password), ...searchParams.values()];
}

function percentEncoded(text: string): string {
  // The round trip replaces lone surrogates, on which encodeURIComponent throws.
  return encodeURIComponent(Buffer.from(text).toString());
}
