import { pipeline, type Readable, Transform, type Writable } from "node:stream";
import type { JSONRPCMessage } from "@modelcontextprotocol/server";
import { StdioServerTransport } from "@modelcontextprotocol/server/stdio";
import { writeJson } from "../shared/base/json.ts";
import { NumberMarker } from "../shared/base/number-marker.ts";

/** The SDK's transport on standard input and output, with every number exact. */
export class ExactStdioTransport extends StdioServerTransport {
  readonly #marker: NumberMarker;
  readonly #output: Writable;

  constructor(input: Readable = process.stdin, output: Writable = process.stdout) {
    const marker = new NumberMarker();
    const rewrite = marker.createRewriter();
    const marking = new Transform({ transform: (piece, _, done) => done(null, rewrite(piece)) });
    // The transport hears of a failure from `marking`.
    super(
      pipeline(input, marking, () => {}),
      output,
    );
    this.#output = output;
    this.#marker = marker;
  }

  override start(): Promise<void> {
    const receive = this.onmessage;
    this.onmessage = (message) => receive?.(this.#marker.revive(message));
    return super.start();
  }

  override send(message: JSONRPCMessage): Promise<void> {
    return new Promise((resolve, reject) => {
      this.#output.write(`${writeJson(message)}\n`, (error) => (error ? reject(error) : resolve()));
    });
  }
}
