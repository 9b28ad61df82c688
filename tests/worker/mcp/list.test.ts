import { describe, expect, it } from "vitest";
import { HoldpointError } from "../../../src/shared/base/errors.ts";
import { ledger, open, puppet } from "../../support/toolbox.ts";

const named = (...names) => names.map((name) => ({ name }));
const hinted = (name) => ({ name, annotations: { readOnlyHint: true } });

describe("the tool list", () => {
  it("counts only free bundled tools, and hints of trusted servers, as read-only", async () => {
    const bundled = puppet("", { tools: [{ name: "read_file" }, hinted("delete_file")] });
    const stranger = puppet("stranger", { tools: [hinted("read_file")] });
    const tools = await open([ledger({ trusted: true }), stranger], { bundled }).list();
    expect(tools.map(({ name, bundled, readOnly }) => [name, bundled, readOnly])).toEqual([
      ["read_file", true, true],
      ["delete_file", true, false],
      ["bank__transfer", false, false],
      ["bank__balance", false, true],
      ["stranger__read_file", false, false],
    ]);
  });

  it("hides resolve_call and preview_call, which reach the bundled server only", async () => {
    const tools = named("resolve_call", "preview_call");
    const [bundled, other] = [puppet("", { tools }), puppet("other", { tools })];
    const box = open([other], { bundled });
    expect(await box.names()).toEqual(["other__resolve_call", "other__preview_call"]);
    await box.call("resolve_call", {});
    await box.call("preview_call", {});
    expect(bundled.events("call").map(({ name }) => name)).toEqual(["resolve_call", "preview_call"]);
    expect(other.events("call")).toEqual([]);
  });

  it("leaves out a tool that runs only as an MCP task", async () => {
    const tools = ["required", "optional"].map((name) => ({ name, execution: { taskSupport: name } }));
    expect(await open([puppet("a", { tools })]).names()).toEqual(["read_file", "a__optional"]);
  });

  it("keeps awkward names as they are, and routes each to its own server", async () => {
    const odd = ["_b", "b__c", "repo.search/v2", "größe", "x".repeat(100), "__proto__"];
    const [a, ab] = [puppet("a", { tools: named(...odd) }), puppet("a_b", { tools: named("c") })];
    const box = open([a, ab]);
    expect(await box.names()).toEqual(["read_file", ...odd.map((name) => `a__${name}`), "a_b__c"]);
    for (const name of odd) await box.call(`a__${name}`, {});
    expect(a.events("call").map(({ name }) => name)).toEqual(odd);
    expect(ab.events("call")).toEqual([]);
  });

  it.each([["a_"], ["a__b"], [""], ["twice", "twice"]])("refuses the ambiguous server name %j", (...names) => {
    expect(() => open(names.map((name) => puppet(name)))).toThrow(/Rename the server/);
  });

  it("follows pages, and stops at a cursor that loops or never ends", async () => {
    const pages = {
      first: { tools: named("one"), nextCursor: "b" },
      b: { tools: [], nextCursor: "c" },
      c: { tools: named("two"), nextCursor: "b" },
    };
    const [loop, endless] = [puppet("loop", { pages }), puppet("endless", { list: "endless" })];
    expect(await open([loop, endless]).names()).toEqual(["read_file", "loop__one", "loop__two", "endless__act"]);
    expect(loop.events("list")).toHaveLength(3);
  });

  it("drops only the tools that are malformed, and doubts a tool that is listed twice", async () => {
    const sloppy = { name: "sloppy", description: null, inputSchema: null, annotations: { title: "Sloppy" } };
    const tools = [
      null,
      { name: 7 },
      ...named("", "a\nb", "safe\u202e", "pad "),
      sloppy,
      hinted("twin"),
      { name: "twin" },
    ];
    const common = { description: "", inputSchema: { type: "object" }, bundled: false, readOnly: false };
    expect((await open([puppet("s", { tools }, { trusted: true })]).list()).slice(1)).toEqual([
      { name: "s__sloppy", title: "Sloppy", ...common },
      { name: "s__twin", ...common },
    ]);
  });

  it("does not ask a server that has no tools capability", async () => {
    const server = puppet("s", { capabilities: { prompts: {} } });
    const box = open([server]);
    expect(await box.names()).toEqual(["read_file"]);
    expect(server.events("list")).toEqual([]);
    expect(box.log()).not.toContain('"level":40');
  });

  it("starts and asks each server once, however many ask at once", async () => {
    const server = puppet("s");
    const box = open([server]);
    const [first] = await Promise.all([box.list(), box.list(), box.call("s__act", {})]);
    expect((await box.list())[1].inputSchema).toBe(first[1].inputSchema);
    expect([server.events("start").length, server.events("list").length]).toEqual([1, 1]);
  });

  it("shows a change that the server announced", async () => {
    const server = puppet("s");
    const box = open([server], { timing: { relistMs: 30_000 } });
    await box.list();
    server.rewrite({ tools: named("act", "fresh") });
    await box.call("s__act", { announce: true });
    expect(await box.names()).toEqual(["read_file", "s__act", "s__fresh"]);
  });

  it("keeps the last list when a server hangs on being asked again", async () => {
    const server = puppet("s");
    const box = open([server], { timing: { relistMs: 10, startMs: 600_000 } });
    await box.list();
    server.rewrite({ list: "hang" });
    await box.call("s__act", { announce: true });
    expect(await box.names()).toEqual(["read_file", "s__act"]);
    expect(await box.call("s__act", {})).toMatchObject({ type: "ok" });
  });

  it("lists the others while one server is broken and another hangs", async () => {
    const servers = [puppet("broken", { start: "crash" }), puppet("hung", { start: "hang" }), puppet("fine")];
    const box = open(servers, { timing: { firstListMs: 10, startMs: 600_000 } });
    await expect.poll(box.names).toEqual(["read_file", "fine__act"]);
    await expect.poll(() => servers[1].events("start")).toHaveLength(1);
    // A list that waited for anything would lose this race.
    const nextTurn = new Promise((resolve) => setImmediate(resolve, "waited"));
    expect(await Promise.race([box.names(), nextTurn])).toEqual(["read_file", "fine__act"]);
  });

  it("throws the cause when the bundled server cannot start, and recovers when it can", async () => {
    const bundled = puppet("", { start: "crash" });
    const box = open([], { bundled });
    const error = await box.list().catch((thrown) => thrown);
    expect(error).toBeInstanceOf(HoldpointError);
    expect(error.message).toBe("The bundled tool server exited with code 3: Cannot open the vault.");
    bundled.rewrite({ tools: named("read_file") });
    expect(await box.names()).toEqual(["read_file"]);
  });
});
