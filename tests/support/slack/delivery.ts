import { postSigned } from "./signed-http.ts";
import type { Connection, SocketMode } from "./socket-mode.ts";
import { Refusal, type Wire } from "./wire.ts";
import type { Workspace } from "./workspace.ts";

export interface Parcel {
  type: "slash_commands" | "interactive" | "events_api";
  payload: Wire;
  /** 0 for the first delivery. */
  attempt: number;
}

/** What a transport got back. */
export interface Answer {
  body?: Wire;
  status?: number;
  failure?: string;
}

export interface DeliveryOptions {
  /** Socket Mode: one of `slack.connections`. Default: each in turn. */
  connection?: Connection;
  /** HTTP: sign with the wrong secret. It is then a violation to accept the request, and none to refuse it. */
  badSignature?: boolean;
  /** HTTP: sign properly, six minutes ago. Judged like `badSignature`. */
  staleTimestamp?: boolean;
}

interface Ack {
  acked: boolean;
  /** Undefined if the ack was empty. */
  body: Wire;
  /** Over HTTP only. */
  status?: number;
  /** What was sent. */
  payload: Wire;
  /** Sends the very same payload again. An event is marked as a retry. */
  redeliver(options?: DeliveryOptions): Promise<Ack>;
}

/** Takes payloads to the app over whichever transport is in use, and holds it to Slack's deadline. */
export class Delivery {
  readonly #workspace: Workspace;
  readonly #sockets: SocketMode;
  #urls: string[] = [];
  #turn = 0;

  constructor(workspace: Workspace, sockets: SocketMode) {
    this.#workspace = workspace;
    this.#sockets = sockets;
  }

  useHttp(urls: string[]) {
    const remote = urls.find((url) => !["127.0.0.1", "localhost", "[::1]"].includes(new URL(url).hostname));
    if (remote) throw new Error(`The stand-in delivers only on loopback, not to ${remote}.`);
    this.#urls = urls;
  }

  /** `onAck` acts on the ack's body as Slack would, and throws a `Refusal` if Slack would not. */
  send(type: Parcel["type"], payload: Wire, options: DeliveryOptions, onAck: (body: Wire) => void = () => {}) {
    const frozen = JSON.parse(JSON.stringify(payload));
    let attempts = 0;
    const redeliver = async (how: DeliveryOptions = {}): Promise<Ack> => {
      const { body, status, failure } = await this.#inTime({ type, payload: frozen, attempt: attempts++ }, how);
      const what = frozen.command ?? frozen.event?.type ?? frozen.type;
      const report = (fault: string) => this.#workspace.violations.push(`${what}: ${fault}`);
      if (how.badSignature || how.staleTimestamp) {
        if (!failure) report("a request that Slack did not sign just now was accepted");
      } else if (failure) report(`not acknowledged: ${failure}`);
      else {
        try {
          onAck(body);
        } catch (error) {
          if (!(error instanceof Refusal)) throw error;
          report(`in the ack: ${error.message}`);
        }
      }
      return { acked: !failure, body, status, payload: frozen, redeliver };
    };
    return redeliver(options);
  }

  async #inTime(parcel: Parcel, options: DeliveryOptions): Promise<Answer> {
    const url = this.#urls[this.#turn++ % this.#urls.length];
    if (!url && (options.badSignature || options.staleTimestamp || parcel.payload.type === "url_verification"))
      throw new Error("Socket Mode has no signatures and no URL to verify. Call slack.useHttp(url) first.");
    const { ackTimeoutMs } = this.#workspace.options;
    let timer: NodeJS.Timeout | undefined;
    const late = new Promise<Answer>((resolve) => {
      timer = setTimeout(resolve, ackTimeoutMs, { failure: `no answer within ${ackTimeoutMs} ms` });
    });
    const answer = url ? postSigned(url, parcel, options) : this.#sockets.send(parcel, options.connection);
    return Promise.race([answer, late]).finally(() => clearTimeout(timer));
  }
}
