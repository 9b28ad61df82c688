import { computeScopeUnion } from "@modelcontextprotocol/client";
import type { Logger } from "pino";
import { errorMessage, HoldpointError } from "../../../shared/base/errors.ts";
import type { Store } from "../../../shared/store/store.ts";
import { waitAtMost } from "../common/wait.ts";
import type { HttpEndpoint } from "../config/server-config.ts";
import { LoginNeeded } from "./errors.ts";
import { loadLogin, type McpLogin, type Tokens, updateLogin } from "./logins.ts";
import { refreshLogin } from "./refresh.ts";

/** How long a request waits for a refresh: a moment if its token still works, and otherwise past a dead worker's lease. */
const WAIT_MS = { withToken: 2000, withoutToken: 30_000 };
/** The pause after a failed refresh, while the token still works. */
const BACKOFF_MS = 5000;
const CLOSE_WITHIN_MS = 10_000;
const REMEMBERED_TOKENS = 8;

export interface CredentialsDependencies {
  openStore(): Promise<Store>;
  log: Logger;
}

/** One process's use of a server's login. It reads the store for each request, so a login or a logout counts at once. */
export class Credentials {
  readonly endpoint: HttpEndpoint;
  readonly #server: string;
  readonly #deps: CredentialsDependencies;
  readonly #closing = new AbortController();
  /** As last read, whichever address it is for. */
  #stored?: McpLogin;
  #storeFault?: unknown;
  #recent: string[] = [];
  /** The ids of the tokens that the server has refused since it last took one. */
  readonly #refused = new Set<string>();
  #doubted?: string;
  #refreshing?: Promise<void>;
  #retryAt = 0;
  #lastWarning?: string;

  constructor(config: HttpEndpoint & { name: string }, deps: CredentialsDependencies) {
    this.endpoint = config;
    this.#server = config.name;
    this.#deps = deps;
  }

  /** The tokens as last read, for a call that is claimed and must wait for nothing. */
  get current(): Tokens | undefined {
    return this.#login?.tokens;
  }

  /** The access tokens that the server may still quote. */
  get recentTokens(): readonly string[] {
    return this.#recent;
  }

  get #login(): McpLogin | undefined {
    return this.#stored?.url === this.endpoint.url ? this.#stored : undefined;
  }

  /** Tokens that are good for a while, or none if there is no login. Throws if there is one and it cannot be used. */
  async fresh(): Promise<Tokens | undefined> {
    const login = await this.#read();
    if (!login) return undefined;
    const { tokens, refusal } = login;
    const works = (): boolean => !this.#refused.has(tokens.id) && Date.now() < (tokens.expiresAt ?? Infinity);
    if (works() && this.#doubted !== tokens.id && Date.now() < (tokens.refreshAt ?? Infinity)) return tokens;
    if (refusal || !tokens.refresh) {
      if (works()) return tokens;
      const why = this.#refused.has(tokens.id) ? "it refuses the token" : "the last one has expired";
      throw this.loginNeeded(refusal ? `its authorization server ended the last one (${refusal})` : why);
    }
    if (works() && performance.now() < this.#retryAt) return tokens;

    this.#refreshing ??= this.#refresh(tokens).finally(() => {
      this.#refreshing = undefined;
    });
    let fault: unknown;
    const refreshing = this.#refreshing.catch((error: unknown) => {
      fault = error;
    });
    await waitAtMost(WAIT_MS.withToken, refreshing);
    if (!works()) await waitAtMost(WAIT_MS.withoutToken, refreshing);
    const next = await this.#read();
    if (next?.tokens.id !== tokens.id) return next?.tokens;
    if (next.refusal) return this.fresh();
    if (works()) return tokens;
    throw fault ?? new HoldpointError("its login is still being refreshed. Try again in a moment");
  }

  noteAccepted(tokens: Tokens): void {
    if (!this.#refused.has(tokens.id)) this.#refused.clear();
  }

  /** The next request refreshes the tokens if it can, and otherwise goes on using them. */
  noteDoubted(tokens: Tokens): void {
    this.#doubted = tokens.id;
  }

  /** The next request refreshes the tokens. Throws if that was tried, and the new ones fared no better. */
  noteRefused(tokens: Tokens, isRetry: boolean): void {
    if (this.#refused.add(tokens.id).size > 1 || isRetry) throw this.loginNeeded("it refuses even a new token");
  }

  /** The error for a server that wants a token, when there was none to send. */
  explainMissingLogin(): Error {
    if (this.#storeFault)
      return new HoldpointError(`it wants a login, and the store could not be read: ${errorMessage(this.#storeFault)}`);
    return this.loginNeeded(this.#stored && !this.#login ? 'its "url" has changed since the last one' : "");
  }

  async noteMissingScope(tokens: Tokens, scope: string | undefined): Promise<void> {
    const missingScope = computeScopeUnion(this.#login?.missingScope, scope);
    await updateLogin(await this.#deps.openStore(), this.#server, tokens, { missingScope });
  }

  loginNeeded(why: string): LoginNeeded {
    const seen = this.current?.id;
    const error = new LoginNeeded(this.#server, why, async () => (await this.#read())?.tokens.id !== seen);
    if (this.#lastWarning !== `${seen} ${why}`)
      this.#deps.log.warn(`The MCP server "${this.#server}" ${error.message}.`);
    this.#lastWarning = `${seen} ${why}`;
    return error;
  }

  /** Lets a refresh that is under way store its result. */
  async close(): Promise<void> {
    this.#closing.abort();
    if (this.#refreshing) await waitAtMost(CLOSE_WITHIN_MS, this.#refreshing);
  }

  /** Most servers need no login, so a store that cannot be read must not keep anyone from them. */
  async #read(): Promise<McpLogin | undefined> {
    try {
      this.#stored = await loadLogin(await this.#deps.openStore(), this.#server);
      this.#storeFault = undefined;
    } catch (error) {
      this.#storeFault = error;
    }
    const token = this.current?.access;
    if (token && !this.#recent.includes(token)) this.#recent = [...this.#recent, token].slice(-REMEMBERED_TOKENS);
    return this.#login;
  }

  async #refresh(stale: Tokens): Promise<void> {
    const { openStore, log } = this.#deps;
    const [server, oauth, closing] = [this.#server, this.endpoint.oauth || undefined, this.#closing.signal];
    try {
      await refreshLogin({ store: await openStore(), server, oauth, closing }, stale);
    } catch (error) {
      this.#retryAt = performance.now() + BACKOFF_MS;
      log.warn(`The MCP server "${server}" has no new token: ${errorMessage(error)}.`);
      throw error;
    }
  }
}
