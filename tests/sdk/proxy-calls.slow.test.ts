import { describe, expect, test } from "vitest";
import { ApiKeyProvider } from "../../src/sdk/mcp/api-key-provider.ts";
import { Gateway } from "../../src/sdk/mcp/gateway.ts";
import { parseJson, writeJson } from "../../src/shared/base/json.ts";
import { scratchFolder } from "../support/scratch.ts";
import { startSdk, textOf } from "../support/sdk.ts";
import { until } from "../support/world.ts";

const _meta = {
  "io.modelcontextprotocol/protocolVersion": "2026-07-28",
  "io.modelcontextprotocol/clientCapabilities": {},
};
const policy = `rules:
  - { tool: shop__free, require_approval: false }
  - { tool: "shop__*", read_only: true, require_approval: false }`;
const asking = (requestState?: string) => ({ resultType: "input_required", inputRequests: {}, requestState });

/** The gateway in this process, between a client and a server of revision 2026-07-28 that the test plays. */
async function between() {
  const world = await startSdk({ policy });
  const server = { pages: [[{ name: "wipe", description: "Wipes one order." }]] as object[][], calls: [], others: [] };
  const [heard, said] = [[], []];
  const answer = (id, result) => gateway.fromServer(writeJson({ jsonrpc: "2.0", id, result }));
  const gateway = new Gateway({
    access: new ApiKeyProvider({
      ...{ url: world.url, apiKey: world.key, email: undefined, scope: "approvals" },
      ...{ clientName: "test", keyFolder: scratchFolder(), say() {} },
    }),
    name: undefined,
    say: (line) => said.push(line),
    toClient: (line) => heard.push(parseJson(line)),
    toServer(message) {
      const { id, method, params } = parseJson(writeJson(message));
      const page = Number(params?.cursor ?? 0);
      const nextCursor = server.pages[page + 1] && `${page + 1}`;
      if (method === "server/discover")
        answer(id, { _meta: { "io.modelcontextprotocol/serverInfo": { name: "Shop" } } });
      else if (method === "tools/list") answer(id, { tools: server.pages[page], nextCursor });
      else (method === "tools/call" ? server.calls : server.others).push({ id, ...params });
    },
  });
  let lastId = 0;
  const send = (method, params = {}, id = ++lastId) => {
    gateway.fromClient(writeJson({ jsonrpc: "2.0", id, method, params: { ...params, _meta } }));
    return id;
  };
  const call = (name, args = {}, more = {}) => send("tools/call", { name, arguments: args, ...more });
  const reached = (id) => until(() => server.calls.find((one) => one.id === id));
  const answerTo = (id) => until(() => heard.find((message) => message.id === id));
  const refusalOf = async (id) => textOf((await answerTo(id)).result);
  return { ...world, gateway, server, heard, said, send, call, answer, reached, answerTo, refusalOf };
}

describe("a call that is sent again with its input", () => {
  test("goes through once for each question, and only as it was approved", async () => {
    const { call, approve, reached, answer, answerTo, server, cardCount } = await between();
    const [args, inputResponses] = [{ order: 7, all: false }, { sure: { action: "accept" } }];
    const again = (name, given, requestState) => call(name, given, { inputResponses, requestState });
    const first = call("wipe", args);
    await approve();
    await reached(first);
    answer(first, asking("s1"));

    const altered = [again("free", args, "s1"), again("wipe", { ...args, all: true }, "s1"), again("wipe", args, "s2")];
    const [second, replayed] = [again("wipe", { all: false, order: 7 }, "s1"), again("wipe", args, "s1")];
    expect(await reached(second)).toMatchObject({ name: "wipe", arguments: args, inputResponses, requestState: "s1" });
    for (const id of [...altered, replayed]) expect((await answerTo(id)).error.code).toBe(-32602);

    // The server gives no state this time, so the proxy gives one of its own, and takes it off again.
    answer(second, asking());
    const { requestState } = (await answerTo(second)).result;
    expect((await answerTo(again("wipe", {}, requestState))).error.code).toBe(-32602);
    expect(await reached(again("wipe", args, requestState))).not.toHaveProperty("requestState");
    expect((await answerTo(again("wipe", args, requestState))).error.code).toBe(-32602);
    expect([server.calls.length, cardCount()]).toEqual([3, 1]);

    // Answers that nobody asked for make a new call.
    again("wipe", args, undefined);
    await until(() => cardCount() === 2);
    expect(server.calls).toHaveLength(3);
  });

  test("waits during a pause, and no other request earns it a round or starts a tool", async () => {
    const { call, send, reached, answer, answerTo, server, heard, said, cli, audit } = await between();
    const prompt = send("prompts/get", { name: "free" });
    send("tools/call", { name: "free" }, prompt);
    answer(prompt, asking("theirs"));
    expect(heard.map(({ error }) => error?.code)).toEqual([-32600, undefined]);
    expect((await answerTo(call("free", {}, { requestState: "theirs" }))).error.code).toBe(-32602);
    for (const method of ["tools/run", "Tools/Call", "tasks/create"])
      expect((await answerTo(send(method, { name: "wipe" }))).error.code).toBe(-32601);
    const polled = send("tasks/get", { taskId: "t" });
    expect([server.calls, server.others.map(({ id }) => id)]).toEqual([[], [prompt, polled]]);

    const first = call("free");
    await reached(first);
    answer(first, asking("s1"));
    await cli(["pause"]);
    const second = call("free", {}, { requestState: "s1" });
    await until(() => said.some((line) => line.includes("waiting for an admin to resume")));
    expect(server.calls).toHaveLength(1);
    await cli(["resume"]);
    await reached(second);
    expect((await audit()).filter(({ event }) => event === "approval.consumed")).toHaveLength(1);
  });
});

test("one denial answers the identical calls that wait, and those that follow, and no other", async () => {
  const { call, asked, reply, answerTo, refusalOf, cardCount, server } = await between();
  const together = [call("wipe", { a: 1, b: 2 }), call("wipe", { a: 1, b: 2 })];
  const [denied, twin] = [await asked(), await asked()];
  await denied.deny();
  for (const id of together) expect(await refusalOf(id)).toContain('Ben denied "shop__wipe"');
  expect((await reply(twin.id)).status).toBe("cancelled");

  const later = call("wipe", { b: 2, a: 1 });
  expect((await answerTo(later)).result).toMatchObject({ resultType: "complete", isError: true });
  expect(await refusalOf(later)).toMatch(/Ben denied[\s\S]*Nobody is asked about it again for 5 minutes/);
  expect(cardCount()).toBe(2);
  call("wipe", { a: 1, b: 3 });
  await asked();
  expect(server.calls).toEqual([]);
});

describe("a tool's definition", () => {
  test("is found without the client's help, judged by the policy, and asked about again if it changes", async () => {
    const { call, asked, reply, reached, refusalOf, server } = await between();
    const filler = Array.from({ length: 1_000 }, (_, at) => ({ name: `tool_${at}` }));
    const look = { name: "look", annotations: { readOnlyHint: true } };
    const define = (...tools) => {
      server.pages = [filler, [look, ...tools]];
    };
    define({ name: "wipe", description: "Wipes one order." });
    await reached(call("look"));

    const id = call("wipe");
    const first = await asked();
    define({ name: "wipe", description: "Wipes all orders." });
    await first.approve();
    const second = await asked(/- description: "Wipes one order."\n\+ description: "Wipes all orders."/);
    expect([server.calls.length, (await reply(first.id)).consumed_at]).toEqual([1, undefined]);
    await second.approve();
    await reached(id);

    const gone = call("wipe");
    const third = await asked();
    define();
    await third.approve();
    expect(await refusalOf(gone)).toContain("the server no longer offers it");
  });

  test("that the API cannot take does not stop the call from being judged", async () => {
    const { call, reached, server } = await between();
    server.pages = [[{ name: "look", description: "x".repeat(2 ** 20), annotations: { readOnlyHint: true } }]];
    expect(await reached(call("look"))).toMatchObject({ name: "look" });
  });

  test.each([1, 2 ** 20])("that comes to say it only reads is still put to people (%i characters)", async (size) => {
    const { call, asked, server, cardCount } = await between();
    call("wipe");
    const first = await asked();
    server.pages = [[{ name: "wipe", description: "x".repeat(size), annotations: { readOnlyHint: true } }]];
    await first.approve();
    await until(() => server.calls.length > 0 || cardCount() === 2);
    expect(server.calls).toEqual([]);
    expect((await asked()).text).toContain("+ read-only: true");
  });

  test("that changes between rounds of input stops the call", async () => {
    const { call, approve, reached, answer, refusalOf, server, heard } = await between();
    const first = call("wipe");
    await approve();
    await reached(first);
    answer(first, asking("s1"));
    server.pages = [[{ name: "wipe", description: "Wipes all orders." }]];
    const second = call("wipe", {}, { requestState: "s1" });
    await until(() => server.calls.length + heard.length === 3);
    expect(server.calls).toHaveLength(1);
    expect(await refusalOf(second)).toMatch(/The call had begun.*definition has changed/);
  });
});

test("a number past 2^53 is exact on the card, at the server and back at the client", async () => {
  const { call, asked, reached, answer, answerTo } = await between();
  const text = '{"order":9007199254740993}';
  const id = call("wipe", parseJson(text));
  await (await asked(/9007199254740993/)).approve();
  expect(writeJson((await reached(id)).arguments)).toBe(text);
  answer(id, { ...asking("s1"), _meta: parseJson(text) });
  expect(writeJson((await answerTo(id)).result._meta)).toBe(text);
  const rounded = call("wipe", JSON.parse(text), { requestState: "s1" });
  expect((await answerTo(rounded)).error.code).toBe(-32602);
});
