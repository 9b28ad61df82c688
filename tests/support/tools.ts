import { mkdirSync, writeFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { Client } from "@modelcontextprotocol/sdk/client/index.js";
import { InMemoryTransport } from "@modelcontextprotocol/sdk/inMemory.js";
import type { CallToolResult } from "@modelcontextprotocol/sdk/types.js";
import { expect, onTestFinished } from "vitest";
import {
  META_DRIFT,
  META_EXPECT,
  META_SHOWN,
  META_UNKNOWN,
  PREVIEW_TOOL,
  RESOLVE_TOOL,
} from "../../src/shared/rules/calls/bundled-tools.ts";
import { previewSchema } from "../../src/shared/rules/calls/preview.ts";
import { createToolServer, type ToolSettings } from "../../src/tools/serve.ts";
import { scratchFolder } from "./scratch.ts";

type Args = Record<string, unknown>;
export type Tools = Awaited<ReturnType<typeof connectTools>>;

/** The official client on a bundled server. Every error is checked for host paths and connection strings. */
export async function connectTools(settings: ToolSettings, databaseMs?: number) {
  const [near, far] = InMemoryTransport.createLinkedPair();
  const client = new Client({ name: "test", version: "1" });
  await createToolServer(settings, databaseMs).connect(far);
  await client.connect(near);
  onTestFinished(() => client.close());

  // As a worker does, it sends the effect that it was shown together with that effect's digest.
  const effects = new Map<string | undefined, unknown>();

  async function call(name: string, args: Args = {}, digest?: string) {
    const _meta = digest === undefined ? undefined : { [META_EXPECT]: digest, [META_SHOWN]: effects.get(digest) };
    const result = (await client.callTool({ name, arguments: args, _meta })) as CallToolResult;
    const text = result.content.map((part) => (part.type === "text" ? part.text : "")).join("");
    if (result.isError) {
      for (const secret of [dirname(settings.workspace), settings.databaseUrl, "127.0.0.1", "unexpectedly"]) {
        expect(text).not.toContain(secret);
      }
    }
    const marked = result._meta?.[META_DRIFT] ? "drift" : result._meta?.[META_UNKNOWN] ? "unknown" : "error";
    return { outcome: result.isError ? marked : "ok", text, structured: result.structuredContent };
  }
  async function expecting(outcome: string, name: string, args?: Args, digest?: string) {
    const result = await call(name, args, digest);
    expect(result.outcome, `${name} ${JSON.stringify(args)?.slice(0, 200)}: ${result.text.slice(0, 500)}`).toBe(
      outcome,
    );
    return result;
  }
  return {
    client,
    call,
    text: async (name: string, args?: Args, digest?: string) => (await expecting("ok", name, args, digest)).text,
    json: async (name: string, args?: Args) => JSON.parse((await expecting("ok", name, args)).text),
    error: async (name: string, args?: Args) => (await expecting("error", name, args)).text,
    drifts: (name: string, args: Args, digest: string) => expecting("drift", name, args, digest),
    resolve: async (tool: string, args: Args) =>
      (await expecting("ok", RESOLVE_TOOL, { tool, args })).structured?.args as Args,
    /** `drifted` is the digest of an earlier preview, under which the call did not run. */
    async preview(tool: string, args: Args, drifted?: string) {
      const preview = previewSchema.parse((await expecting("ok", PREVIEW_TOOL, { tool, args }, drifted)).structured);
      effects.set(preview.digest, preview.effect);
      return preview;
    },
    previewError: async (tool: string, args: Args) => (await expecting("error", PREVIEW_TOOL, { tool, args })).text,
  };
}

export function put(folder: string, files: Record<string, string | Buffer>) {
  for (const [path, content] of Object.entries(files)) {
    mkdirSync(dirname(join(folder, path)), { recursive: true });
    writeFileSync(join(folder, path), content);
  }
}

/** A workspace with these files, inside a folder `outside`. `offLimits` and the database are relative to the workspace. */
export async function withFiles(files: Record<string, string | Buffer>, offLimits: string[] = []) {
  const outside = scratchFolder();
  const workspace = join(outside, "workspace");
  mkdirSync(workspace);
  put(workspace, files);
  const at = (path: string) => join(workspace, path);
  const settings = { workspace, databaseUrl: at("data/app.db"), offLimits: offLimits.map(at) };
  return { tools: await connectTools(settings), outside, workspace, at, settings };
}
