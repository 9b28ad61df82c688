import type { IncomingMessage, ServerResponse } from "node:http";
import { buffer } from "node:stream/consumers";
import { BOT_USER_ID } from "./cast.ts";
import { parseOrKeep, Refusal, required, type Wire } from "./wire.ts";
import type { Workspace } from "./workspace.ts";

interface StoredFile {
  name: string;
  length: number;
  bytes?: Buffer;
  /** A download is answered with a redirect to this address. */
  movedTo?: string;
  isComplete?: boolean;
  channel?: string;
  threadTs?: string;
}

/** Slack's file host, and the methods that go with it. */
export class Files {
  readonly #files = new Map<string, StoredFile>();
  readonly #workspace: Workspace;
  readonly #origin: string;
  readonly #token: string;

  constructor(workspace: Workspace, origin: string, token: string) {
    this.#workspace = workspace;
    this.#origin = origin;
    this.#token = token;
  }

  /** A person's file, as a message's `files` lists it. */
  add(name: string, content: string | Buffer, { movedTo }: { movedTo?: string } = {}) {
    const id = this.#workspace.newId("F");
    const bytes = Buffer.from(content);
    this.#files.set(id, { name, length: bytes.length, bytes, movedTo });
    return this.#toWire(id);
  }

  /** What the app has shared. */
  shared() {
    return [...this.#files.values()].filter(({ channel }) => channel);
  }

  methods() {
    const workspace = this.#workspace;
    return {
      "files.info": (args: Wire) => {
        workspace.needScope("files:read");
        return { file: this.#toWire(required(args, "file")) };
      },
      "files.getUploadURLExternal": (args: Wire) => {
        workspace.needScope("files:write");
        const length = Number(required(args, "length"));
        if (!(length > 0)) throw new Refusal("missing_argument", "length is 0");
        const id = workspace.newId("F");
        this.#files.set(id, { name: required(args, "filename"), length });
        return { file_id: id, upload_url: `${this.#origin}/files/${id}` };
      },
      "files.completeUploadExternal": (args: Wire) => {
        workspace.needScope("files:write");
        const { channel_id: channel, thread_ts: threadTs } = args;
        if (channel && !workspace.channelForBot(channel).members.includes(BOT_USER_ID))
          throw new Refusal("not_in_channel");
        if (threadTs && workspace.find(channel, threadTs)?.thread_ts)
          throw new Refusal("invalid_arguments", "thread_ts is a reply's");
        const files = parseOrKeep(required(args, "files"));
        for (const { id } of files) {
          const file = this.#files.get(id);
          if (!file?.bytes || file.isComplete) throw new Refusal("file_not_found");
          Object.assign(file, { isComplete: true, channel, threadTs });
        }
        return { files };
      },
    };
  }

  /** Serves `/files/<id>`. */
  async serve(request: IncomingMessage, response: ServerResponse) {
    const file = this.#files.get(request.url?.split("/")[2] ?? "");
    const body = await buffer(request).catch(() => undefined);
    if (!file || !body) return response.writeHead(404).end();
    if (request.method === "POST") {
      if (body.length !== file.length) this.#workspace.violations.push("an upload differs from its stated length");
      file.bytes = body;
      return response.end(`OK - ${body.length}`);
    }
    this.#workspace.usedScopes.add("files:read");
    const mayRead = this.#workspace.options.scopes.includes("files:read");
    // Whoever may not read a file gets no error, but the sign-in page.
    if (!mayRead || request.headers.authorization !== `Bearer ${this.#token}`)
      return response.writeHead(200, { "content-type": "text/html" }).end("<!DOCTYPE html><title>Slack</title>");
    return file.movedTo ? response.writeHead(302, { location: file.movedTo }).end() : response.end(file.bytes);
  }

  #toWire(id: string) {
    const file = this.#files.get(id);
    if (!file) throw new Refusal("file_not_found");
    return {
      id,
      name: file.name,
      size: file.length,
      mode: "hosted",
      url_private_download: `${this.#origin}/files/${id}`,
    };
  }
}
