import type { ChildProcessWithoutNullStreams } from "node:child_process";
import { existsSync } from "node:fs";
import { type JSONRPCMessage, specTypeSchemas } from "@modelcontextprotocol/client";
import { getDefaultEnvironment } from "@modelcontextprotocol/client/stdio";
import spawn from "cross-spawn";
import type { Logger } from "pino";
import { countValues } from "../../../shared/base/count-values.ts";
import { errorCode, errorMessage } from "../../../shared/base/errors.ts";
import { parseJson, writeJson } from "../../../shared/base/json.ts";
import { clip } from "../../../shared/base/text/clip.ts";
import { MAX_MESSAGE_BYTES, MAX_MESSAGE_VALUES, TOO_MANY_VALUES } from "../common/limits.ts";
import { waitAtMost } from "../common/wait.ts";
import type { StdioEndpoint } from "../config/server-config.ts";
import { readLines } from "./read-lines.ts";
import type { SecretScrubber } from "./scrub-secrets.ts";
import { getDelivery, type McpTransport } from "./transport.ts";

const HAS_PROCESS_GROUPS = process.platform !== "win32";
const MAX_LOG_LINE_BYTES = 64 * 1024;

interface StdioTransportDependencies {
  log: Logger;
  scrub: SecretScrubber;
  stopMs: number;
}

/**
 * A server as a child process. Unlike the SDK's own transport, this gives the child a process group of its own, so that
 * a Ctrl-C meant to drain the worker does not kill a call halfway and stopping `npx` stops what it started, and it
 * reports a write that failed.
 */
export class StdioTransport implements McpTransport {
  onmessage?: McpTransport["onmessage"];
  onclose?: McpTransport["onclose"];
  endReason?: string;
  stderrTail = "";
  isSilent = true;
  /** By these two the SDK knows a process, whose silence after a probe means that it speaks an older revision. */
  readonly pid = null;
  readonly stderr = null;
  readonly #endpoint: StdioEndpoint;
  readonly #deps: StdioTransportDependencies;
  #child?: ChildProcessWithoutNullStreams;
  #exited: Promise<unknown> = Promise.resolve();
  #gone: Promise<void> = Promise.resolve();
  #stopping?: Promise<void>;

  constructor(endpoint: StdioEndpoint, deps: StdioTransportDependencies) {
    this.#endpoint = endpoint;
    this.#deps = deps;
  }

  async start(): Promise<void> {
    const { command, args, env, cwd } = this.#endpoint;
    const options = { cwd, env: { ...getDefaultEnvironment(), ...env }, detached: HAS_PROCESS_GROUPS };
    const child = spawn(command, args, { ...options, windowsHide: true }) as ChildProcessWithoutNullStreams;
    const spawned = new Promise((resolve, reject) => child.once("spawn", resolve).on("error", reject));
    if (child.pid !== undefined) this.#watch(child);
    try {
      await spawned;
    } catch (error) {
      this.endReason = `could not be started: ${whyNotStarted(error, this.#endpoint)}`;
      throw error;
    }
  }

  send(message: JSONRPCMessage): Promise<void> {
    const delivery = getDelivery(message);
    const stdin = this.#child?.stdin;
    return new Promise((resolve, reject) => {
      if (delivery) delivery.arrival = stdin?.writable ? "none" : "stale";
      if (!stdin?.writable) throw new Error("its input is closed");
      const line = `${writeJson(message)}\n`;
      if (delivery && !delivery.maySend()) throw new Error("the call was withdrawn");
      if (delivery) delivery.arrival = "possible";
      stdin.write(line, (error) => {
        // A broken pipe means that the line was never read to its end.
        if (delivery && errorCode(error) === "EPIPE") delivery.arrival = "stale";
        if (error) reject(error);
        else resolve();
      });
    });
  }

  close(): Promise<void> {
    this.#stopping ??= this.#stop();
    return this.#stopping;
  }

  abandon(): void {
    this.#signal("SIGTERM");
  }

  #watch(child: ChildProcessWithoutNullStreams): void {
    this.#child = child;
    // Failed writes are reported by `send`, and a broken pipe ends in an exit.
    for (const stream of [child.stdin, child.stdout, child.stderr]) stream.on("error", () => {});
    readLines(child.stdout, {
      maxBytes: MAX_MESSAGE_BYTES,
      onLine: (line) => this.#receive(line),
      onOverflow: () => this.#refuse(`more than ${MAX_MESSAGE_BYTES / 2 ** 20} MB`),
    });
    child.stdout.once("end", () => void this.close());
    readLines(child.stderr, {
      maxBytes: MAX_LOG_LINE_BYTES,
      onLine: (line) => this.#logOutput("stderr", line),
      onOverflow: () => this.#logOutput("stderr", "[a very long line]"),
    });

    const drained = new Promise((resolve) => child.once("close", resolve));
    this.#exited = new Promise((resolve) => child.once("exit", resolve));
    this.#gone = this.#exited.then(async () => {
      this.endReason ??= child.signalCode ? `was ended by ${child.signalCode}` : `exited with code ${child.exitCode}`;
      // What it started may live on and hold its pipes, in which an answer may still be waiting.
      this.#signal("SIGTERM");
      await waitAtMost(this.#deps.stopMs, drained);
      this.#signal("SIGKILL");
      this.#child = undefined;
      child.stdout.destroy();
      child.stderr.destroy();
      this.onclose?.();
    });
  }

  /** Nobody can tell which call an unread message answers, so none may go on waiting. */
  #refuse(size: string): void {
    this.endReason ??= `sent a message of ${size}`;
    void this.close();
  }

  #receive(line: string): void {
    if (line.length > MAX_MESSAGE_VALUES && countValues(line) > MAX_MESSAGE_VALUES) {
      this.#refuse(TOO_MANY_VALUES);
      return;
    }
    const message = specTypeSchemas.JSONRPCMessage["~standard"].validate(parseJson(line));
    if (message.issues) {
      this.#logOutput("stdout", line);
      return;
    }
    this.isSilent = false;
    this.onmessage?.(message.value);
  }

  #logOutput(stream: "stdout" | "stderr", line: string): void {
    const text = clip(this.#deps.scrub(line), 2_000);
    if (stream === "stderr") this.stderrTail = `${this.stderrTail}\n${text}`.slice(-1_000);
    this.#deps.log.debug({ stream, line: text }, "MCP server output");
  }

  async #stop(): Promise<void> {
    this.#child?.stdin.end();
    for (const signal of ["SIGTERM", "SIGKILL"] as const) {
      await waitAtMost(this.#deps.stopMs, this.#exited);
      if (this.#child?.exitCode === null && this.#child.signalCode === null) this.#signal(signal);
    }
    await this.#gone;
  }

  #signal(signal: NodeJS.Signals): void {
    const child = this.#child;
    if (child?.pid === undefined) return;
    try {
      if (HAS_PROCESS_GROUPS) process.kill(-child.pid, signal);
      else child.kill(signal);
    } catch {
      // Nobody is left in the group.
    }
  }
}

function whyNotStarted(error: unknown, { command, cwd }: StdioEndpoint): string {
  if (cwd !== undefined && !existsSync(cwd)) return `its folder ${cwd} does not exist. Correct its "cwd"`;
  switch (errorCode(error)) {
    case "ENOENT":
      return `there is no command "${command}". Install it, or give its full path`;
    case "EACCES":
      return `this user may not run "${command}". Make it executable`;
    default:
      return errorMessage(error);
  }
}
