import { createInterface, type Interface } from "node:readline";
import picocolors from "picocolors";
import { wrapProse } from "./wrap.ts";

export type Colors = ReturnType<typeof picocolors.createColors>;

type TerminalInput = NodeJS.ReadableStream & { isTTY?: boolean };
type TerminalOutput = NodeJS.WritableStream & { isTTY?: boolean; columns?: number; hasColors?(): boolean };

export function detectColors(output: TerminalOutput): Colors {
  return picocolors.createColors(output.hasColors?.() ?? false);
}

/** A pipe has no width, and gets its lines whole. */
export function detectWidth(output: TerminalOutput): number {
  return output.columns || Infinity;
}

/** Writes lines and reads answers, on a terminal or a pipe. Text given to it must already be safe to show. */
export class Terminal {
  readonly colors: Colors;
  readonly #input: TerminalInput;
  readonly #output: TerminalOutput;
  readonly #piped: string[] = [];
  #lines: Interface | undefined;
  #asking: ((line: string | undefined) => void) | undefined;
  #inputEnded = false;

  constructor(input: TerminalInput, output: TerminalOutput) {
    this.#input = input;
    this.#output = output;
    this.colors = detectColors(output);
  }

  /** Whether the input has ended, and all its lines have been read. */
  get hasEnded(): boolean {
    return this.#inputEnded && this.#piped.length === 0;
  }

  get width(): number {
    return detectWidth(this.#output);
  }

  /** Writes sentences, broken between words. */
  say(text = ""): void {
    this.show(wrapProse(text, this.width));
  }

  /** Writes what is already laid out, above the question if one is open. */
  show(text: string): void {
    const redraw = this.#asking && this.#lines?.terminal;
    this.#output.write(`${redraw ? "\r\x1b[K" : ""}${text}\n`);
    if (redraw) this.#lines?.prompt(true);
  }

  /** Undefined at the end of input, or once `signal` fires. */
  ask(prompt: string, signal: AbortSignal): Promise<string | undefined> {
    const lines = this.listen();
    if (signal.aborted || this.hasEnded) return Promise.resolve(undefined);
    return new Promise((resolve) => {
      const giveUp = (): void => answer(undefined);
      const answer = (line: string | undefined): void => {
        this.#asking = undefined;
        signal.removeEventListener("abort", giveUp);
        if (line === undefined || !this.#input.isTTY) this.#output.write("\n");
        if (!this.#inputEnded) lines.setPrompt("");
        resolve(line?.trim());
      };
      this.#asking = answer;
      signal.addEventListener("abort", giveUp);
      if (lines.terminal) {
        // What was typed before the question is no answer to it: nobody approves what they have not seen.
        lines.write(null, { ctrl: true, name: "e" });
        lines.write(null, { ctrl: true, name: "u" });
        lines.setPrompt(prompt);
        lines.prompt();
      } else this.#output.write(prompt);
      if (this.#piped.length > 0) answer(this.#piped.shift());
    });
  }

  /** Begins to read input. From here on, what a person types between questions is dropped. */
  listen(): Interface {
    const terminal = Boolean(this.#input.isTTY && this.#output.isTTY);
    this.#lines ??= createInterface({
      input: this.#input,
      output: terminal ? this.#output : undefined,
      terminal,
      prompt: "",
    })
      .on("line", (line) => {
        if (this.#asking) this.#asking(line);
        else if (!this.#input.isTTY) this.#piped.push(line);
      })
      .on("close", () => {
        this.#inputEnded = true;
        this.#asking?.(undefined);
      })
      // A terminal whose window was closed fails whatever is done to it. SIGHUP says so, and asks for the stop.
      .on("error", () => {})
      // In raw mode Ctrl-C is a key, and no signal.
      .on("SIGINT", () => process.kill(process.pid, "SIGINT"));
    return this.#lines;
  }

  async close(): Promise<void> {
    this.#lines?.close();
  }
}
