import { existsSync, readFileSync, writeFileSync } from "node:fs";
import { createRequire } from "node:module";
import { join } from "node:path";
import { describe, expect, it } from "vitest";
import {
  META_DRIFT,
  META_EXPECT,
  META_IDEMPOTENCY_KEY,
  META_UNKNOWN,
} from "../../../src/shared/rules/calls/bundled-tools.ts";
import { checkArguments } from "../../../src/shared/rules/calls/check-arguments.ts";
import { scratchFolder } from "../../support/scratch.ts";
import { ledger, open, puppet, stdio } from "../../support/toolbox.ts";

const pay = (memo?) => ({ to: "acme", amount: 5, ...(memo && { memo }) });
const saying = (type, words) => ({ type, text: expect.stringContaining(words) });
const said = (text) => ({ content: [{ type: "text", text }] });

describe("a call's outcome", () => {
  it("is ok after one execution, which carries the idempotency key and the digest", async () => {
    const bank = ledger();
    const box = open([bank]);
    const result = await box.call("bank__transfer", pay(), { idempotencyKey: "k1", expect: "d1" });
    expect(result).toEqual({ type: "ok", text: "Transferred 5 to acme." });
    expect(bank.entries()).toMatchObject([
      { arguments: pay(), _meta: { [META_IDEMPOTENCY_KEY]: "k1", [META_EXPECT]: "d1" } },
    ]);
    expect(await box.call("bank__balance", { account: "acme" })).toMatchObject({ structured: { balance: 5 } });
  });

  it("is an error when the tool says so", async () => {
    const bank = ledger();
    expect(await open([bank]).call("bank__transfer", pay("fail"))).toEqual(saying("error", "The bank refused"));
    expect(bank.entries()).toEqual([]);
  });

  it("is unknown when the server dies after acting, and only the next call reaches its successor", async () => {
    const bank = ledger();
    const box = open([bank]);
    expect(await box.call("bank__transfer", pay("die"))).toEqual(saying("unknown", "exited with code 1"));
    expect(await box.call("bank__transfer", pay("next"))).toMatchObject({ type: "ok" });
    expect(bank.entries().map((entry) => entry.arguments.memo)).toEqual(["die", "next"]);
  });

  it("is unknown after the server's own time-out", async () => {
    const bank = ledger({ timeoutMs: 100 });
    expect(await open([bank]).call("bank__transfer", pay("hang"))).toEqual(saying("unknown", "within 0.1 s"));
    await expect.poll(bank.entries).toHaveLength(1);
  });

  it("is unknown when aborted after sending, and the server is told", async () => {
    const server = puppet("s");
    const abort = new AbortController();
    const result = open([server]).call("s__act", { hang: true }, { signal: abort.signal });
    await expect.poll(() => server.events("call")).toHaveLength(1);
    abort.abort();
    expect(await result).toEqual(saying("unknown", "cancelled"));
    await expect.poll(() => server.events("cancelled")).toHaveLength(1);
  });

  it("is unsent when aborted while its server is still starting", async () => {
    const server = puppet("s", { start: "hang" });
    const abort = new AbortController();
    const result = open([server]).call("s__act", {}, { signal: abort.signal });
    await expect.poll(() => server.events("start")).toHaveLength(1);
    abort.abort();
    expect(await result).toEqual(saying("unsent", "cancelled before it was sent"));
  });

  it("is late when its deadline passes while the server starts", async () => {
    const bank = ledger();
    const box = open([bank]);
    expect(await box.call("bank__transfer", pay("late"), { notAfter: performance.now() + 1 })).toEqual({
      type: "late",
    });
    await box.call("bank__transfer", pay("in time"), { notAfter: performance.now() + 60_000 });
    expect(bank.entries().map((entry) => entry.arguments.memo)).toEqual(["in time"]);
  });

  it("is unsent for a tool or server that does not exist, and for arguments that are not JSON", async () => {
    const server = puppet("s");
    const box = open([server]);
    for (const name of ["s__nope", "nobody__act", "__act", "nope"]) {
      expect(await box.call(name, {})).toEqual(saying("unsent", "tool named"));
    }
    expect(await box.call("s__act", { n: 1n })).toMatchObject({ type: "unsent" });
    expect(server.events("call")).toEqual([]);
  });

  it("is an error for a JSON-RPC error whatever its code, unless it relays a time-out", async () => {
    const box = open([puppet("s")]);
    const outcome = (code, message) => box.call("s__act", { error: { code, message } });
    for (const code of [-32602, -32603, -32001, -32000]) {
      expect(await outcome(code, "No such account")).toEqual({
        type: "error",
        text: `No such account (MCP error ${code})`,
      });
    }
    expect(await outcome(-32001, "MCP error -32001: Request timed out")).toMatchObject({ type: "unknown" });
    expect(await outcome(-32000, "MCP error -32000: Connection closed")).toMatchObject({ type: "unknown" });
  });

  it("is ok when the answer breaks the tool's own output schema", async () => {
    const outputSchema = { type: "object", properties: { id: { type: "number" } }, required: ["id"] };
    const box = open([puppet("s", { tools: [{ name: "act", inputSchema: { type: "object" }, outputSchema }] })]);
    for (const result of [said("paid"), { ...said("paid"), structuredContent: { id: "x" } }]) {
      expect(await box.call("s__act", { result })).toMatchObject({ type: "ok", text: "paid" });
    }
  });

  it("is drift only from the bundled server, and unknown from any server that says so", async () => {
    const box = open([puppet("s")]);
    const flagged = (flag) => ({ result: { ...said("hm"), isError: true, _meta: { [flag]: true } } });
    expect(await box.call("read_file", flagged(META_DRIFT))).toEqual({ type: "drift" });
    expect(await box.call("s__act", flagged(META_DRIFT))).toEqual({ type: "error", text: "hm" });
    expect(await box.call("read_file", flagged(META_UNKNOWN))).toEqual({ type: "unknown", text: "hm" });
    expect(await box.call("s__act", flagged(META_UNKNOWN))).toEqual({ type: "unknown", text: "hm" });
  });

  it("waits past the time-out for a tool that reports progress, but not for ever", async () => {
    const patient = open([puppet("s", {}, { timeoutMs: 2_000 })]);
    const bounded = open([puppet("s", {}, { timeoutMs: 2_000 })], { timing: { longestCallMs: 2_500 } });
    expect(
      await Promise.all([patient.call("s__act", { progress: 50 }), bounded.call("s__act", { progress: 1e9 })]),
    ).toEqual([{ type: "ok", text: "finished" }, saying("unknown", "still working after 2.5 s")]);
  });
});

describe("a call's text", () => {
  it("says honestly what it cannot show", async () => {
    const box = open([puppet("s")]);
    const one = (block) => ({ content: [block] });
    const cases = [
      [one({ type: "image", data: "AAAAAA==", mimeType: "image/png" }), "[An image, not shown: image/png, 4 bytes]"],
      [one({ type: "audio", data: "AAAA", mimeType: "audio/wav" }), "[Audio, not played: audio/wav, 3 bytes]"],
      [one({ type: "resource", resource: { uri: "memo:1", text: "hello" } }), "[Resource memo:1]\nhello"],
      [
        one({ type: "resource", resource: { uri: "memo:2", blob: "AAAA" } }),
        "[Resource memo:2, not shown: unknown type, 3 bytes]",
      ],
      [one({ type: "resource_link", uri: "memo:3", name: "Q1" }), "[A link, not opened: memo:3, Q1]"],
      [
        { content: [{ type: "video" }, { type: "text", text: "and more" }] },
        "[Content of an unknown kind, not shown]\nand more",
      ],
      [{ structuredContent: { n: 1 } }, '{"n":1}'],
      [{ ...said("one"), structuredContent: { n: 1 } }, "one"],
      [{ content: "bare" }, "bare"],
      [said(""), "[The tool returned nothing.]"],
      [{}, "[The tool returned nothing.]"],
    ];
    for (const [result, text] of cases)
      expect(await box.call("s__act", { result })).toMatchObject({ type: "ok", text });
    expect(await box.call("s__act", { result: { isError: true } })).toEqual(saying("error", "gave no reason"));
  });

  it("is clipped past a million characters, and says so", async () => {
    const box = open([puppet("s")]);
    expect((await box.call("s__act", { size: 1_000_000 })).text).toHaveLength(1_000_000);
    const { type, text } = await box.call("s__act", { size: 12_000_000 });
    expect([type, text.slice(999_998)]).toEqual([
      "ok",
      "x…\n[Clipped: the result has 12,000,000 characters, and the limit is 1,000,000.]",
    ]);
  });

  it("is given up past 64 MB, and the server is replaced", async () => {
    const box = open([puppet("s")]);
    expect(await box.call("s__act", { size: 65 * 2 ** 20 })).toEqual(saying("unknown", "more than 64 MB"));
    expect(await box.call("s__act", {})).toMatchObject({ type: "ok" });
  });
});

describe("the published filesystem server", () => {
  it("lists, writes, reads and refuses through the toolbox", async () => {
    const folder = scratchFolder();
    const program = createRequire(import.meta.url).resolve("@modelcontextprotocol/server-filesystem/dist/index.js");
    const box = open([{ config: stdio("files", [program, "."], {}, { cwd: folder, trusted: true }) }]);
    const path = join(folder, "note.txt");
    expect(await box.call("files__write_file", { path, content: "größe" })).toMatchObject({ type: "ok" });
    expect(readFileSync(path, "utf8")).toBe("größe");
    expect(await box.call("files__read_text_file", { path })).toMatchObject({ type: "ok", text: "größe" });

    writeFileSync(join(folder, "dot.png"), Buffer.alloc(10));
    expect(await box.call("files__read_media_file", { path: join(folder, "dot.png") })).toMatchObject({
      text: "[An image, not shown: image/png, 10 bytes]",
    });
    const outside = join(scratchFolder(), "note.txt");
    expect(await box.call("files__write_file", { path: outside, content: "" })).toEqual(
      saying("error", "Access denied"),
    );
    expect(existsSync(outside)).toBe(false);

    const tools = new Map((await box.list()).map((tool) => [tool.name, tool]));
    expect([tools.get("files__read_text_file").readOnly, tools.get("files__write_file").readOnly]).toEqual([
      true,
      false,
    ]);
    expect(checkArguments(tools.get("files__edit_file").inputSchema, { path, edits: [{ oldText: "a" }] })).toEqual([
      { field: "edits", message: '"edits[0].newText" is required.' },
    ]);
  });
});
