import type { BootstrapReply, BootstrapStatus } from "../../shared/base/wire/api.ts";
import { sha256 } from "../../shared/base/wire/canonical.ts";
import { ApprovalsApi } from "../approvals-api.ts";
import { CallsApi } from "../calls-api.ts";
import { ApiError, AuthenticationError } from "../errors.ts";
import { Holdpoint } from "../holdpoint.ts";
import { HttpClient } from "../http-client.ts";
import { KeyFile, type KeyScope } from "./key-file.ts";

const POLL_MS = 2_000;

export interface ApiKeyProviderOptions {
  url: string;
  /** With this, no key is asked for or kept. */
  apiKey: string | undefined;
  /** The admin to ask for a key. */
  email: string | undefined;
  clientName: string;
  /** What the key must allow. */
  scope: KeyScope;
  keyFolder: string;
  /** Tells the user something. */
  say(line: string): void;
}

/** The ways to reach Holdpoint with one key. */
export interface ApiClients {
  holdpoint: Holdpoint;
  approvals: ApprovalsApi;
  calls: CallsApi;
  /** Differs for each address and key, and gives neither away. */
  identity: string;
}

/** Provides an API key: the configured one, the one saved earlier, or a new one that it requests from an admin. */
export class ApiKeyProvider {
  onKeyGranted?: () => void;
  readonly #options: ApiKeyProviderOptions;
  readonly #http: HttpClient;
  readonly #file: KeyFile;
  readonly #refused = new Set<string>();
  readonly #uses = new Set<Promise<unknown>>();
  /** One for each key, so that its calls wait for room in one line. */
  readonly #calls = new Map<string, CallsApi>();
  #started = false;
  #key: string | undefined;
  #request: BootstrapReply | "denied" | undefined;
  #lastStep: Promise<unknown> = Promise.resolve();

  constructor(options: ApiKeyProviderOptions) {
    this.#options = options;
    this.#http = new HttpClient(options.url);
    this.#file = new KeyFile(options.keyFolder, this.#http.url, options.scope);
    this.#key = options.apiKey ?? this.#file.read();
    if (!this.#key && !options.email) throw this.#missingKeyError();
  }

  /** Asks once for a key if there is none. It does not wait, because an MCP client gives up on a server that starts slowly. */
  start(): void {
    if (this.#started) return;
    this.#started = true;
    this.#serially(() => this.#obtainKey()).catch((error) => this.#options.say(error.message));
  }

  /** Runs `work` with a client. While there is no key, it throws an error that tells the user what to do. */
  withClient<Result>(work: (clients: ApiClients) => Promise<Result>): Promise<Result> {
    const used = this.#use(work).finally(() => this.#uses.delete(used));
    this.#uses.add(used);
    return used;
  }

  /** Resolves when the work that is under way has ended. */
  async idle(): Promise<void> {
    await Promise.allSettled(this.#uses);
  }

  async #use<Result>(work: (clients: ApiClients) => Promise<Result>): Promise<Result> {
    const apiKey = await this.#serially(() => this.#obtainKey());
    const { url } = this.#http;
    const calls = this.#calls.get(apiKey) ?? new CallsApi(url, apiKey);
    this.#calls.set(apiKey, calls);
    try {
      return await work({
        holdpoint: new Holdpoint({ url, apiKey, onPending() {} }),
        approvals: new ApprovalsApi(url, apiKey),
        calls,
        identity: sha256(`${url} ${apiKey}`),
      });
    } catch (error) {
      if (!(error instanceof AuthenticationError) || this.#options.apiKey || !this.#options.email) throw error;
      // The kept key was revoked. Asking for another throws the new instructions.
      this.#refused.add(apiKey);
      if (this.#key === apiKey) this.#key = undefined;
      await this.#serially(() => this.#obtainKey());
      throw error;
    }
  }

  /** Runs steps one at a time, so that concurrent calls open only one key request and only one collects the key. */
  #serially<Result>(step: () => Promise<Result>): Promise<Result> {
    const result = this.#lastStep.then(step);
    this.#lastStep = result.catch(() => {});
    return result;
  }

  async #obtainKey(): Promise<string> {
    await this.#collectKey();
    // Another process may have been given one meanwhile.
    const key = this.#key ?? this.#file.read();
    if (key && !this.#refused.has(key)) return key;

    const { email } = this.#options;
    if (!email) throw this.#missingKeyError();
    this.#request ??= await this.#requestKey(email);
    throw new AuthenticationError(
      this.#request === "denied"
        ? `${email} denied the request for an API key. Restart this MCP server to ask again.`
        : `Holdpoint has no API key yet${this.#options.scope === "calls" ? " that may call tools" : ""}. ${email} must approve the request with the code ${this.#request.user_code}, which arrives if that is an admin's address. Then try again.`,
    );
  }

  async #requestKey(email: string): Promise<BootstrapReply> {
    this.#file.prepare();
    const { clientName, scope } = this.#options;
    const body = { email, client_name: clientName, scopes: scope === "approvals" ? undefined : [scope] };
    const request = await this.#http.send<BootstrapReply>("/api/v1/bootstrap", { body });
    this.#watch(request);
    return request;
  }

  /** Collects the key as soon as it is granted, since the request lapses even if no tool is called. */
  #watch(request: BootstrapReply): void {
    const look = async (): Promise<void> => {
      await this.#serially(() => this.#collectKey()).catch(() => {});
      if (this.#request === request) this.#watch(request);
    };
    setTimeout(look, POLL_MS).unref();
  }

  async #collectKey(): Promise<void> {
    if (typeof this.#request !== "object") return;
    const { status, api_key } = await this.#http
      .send<BootstrapStatus>(`/api/v1/bootstrap/${encodeURIComponent(this.#request.bootstrap_id)}/status`)
      .catch((error): BootstrapStatus => {
        if (error instanceof ApiError && error.code === "not_found") return { status: "expired" };
        throw error;
      });
    if (status === "pending") return;
    this.#request = status === "denied" ? "denied" : undefined;
    if (!api_key) return this.#options.say(`The request for an API key ended without one: ${status}.`);

    this.#key = api_key;
    try {
      this.#file.write(api_key);
      this.#options.say(`The API key was granted, and is kept in ${this.#file.path}.`);
    } catch (error) {
      this.#options.say(`${(error as Error).message} It is used until this process ends.`);
    }
    this.onKeyGranted?.();
  }

  #missingKeyError(): Error {
    const ask = "set HOLDPOINT_EMAIL to an admin's address to ask for one";
    return new AuthenticationError(
      this.#options.scope === "approvals"
        ? `There is no API key. Set HOLDPOINT_API_KEY, or ${ask}.`
        : `There is no API key with the calls scope, and one that was saved for approvals cannot call tools. Set HOLDPOINT_API_KEY to a key from "holdpoint keys create <name> --scopes calls", or ${ask}.`,
    );
  }
}
