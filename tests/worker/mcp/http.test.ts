import { describe, expect, it, onTestFinished } from "vitest";
import { META_IDEMPOTENCY_KEY } from "../../../src/shared/rules/calls/bundled-tools.ts";
import { startHttpServer } from "../../support/mcp-servers/http.mjs";
import { open } from "../../support/toolbox.ts";

const DONE = { type: "ok", text: "done" };
const saying = (type, words) => ({ type, text: expect.stringContaining(words) });

async function connect({ timing = {}, config = {}, ...options } = {}) {
  const server = await startHttpServer(options);
  onTestFinished(() => server.stop());
  const headers = { Authorization: "Bearer crm-token" };
  const box = open([{ config: { name: "crm", type: "http", url: server.url, headers, trusted: false, ...config } }], {
    timing,
  });
  return { server, box, act: (args = {}, callOptions = {}) => box.call("crm__act", args, callOptions) };
}

/** Answers every call in the server's place, and returns the calls that arrived. */
function answerCalls(server, answer) {
  const arrived = [];
  server.intercept = (message, response) => {
    if (message.method !== "tools/call") return false;
    arrived.push(message);
    answer(response, message);
    return true;
  };
  return arrived;
}

describe("a server over streamable HTTP", () => {
  it.each([{}, { plainJson: true }, { stateless: true }])(
    "takes a call with its headers and key (%j)",
    async (options) => {
      const { server, act } = await connect(options);
      expect(await act({ n: 1 }, { idempotencyKey: "k" })).toEqual(DONE);
      expect(server.calls).toMatchObject([
        { name: "act", arguments: { n: 1 }, _meta: { [META_IDEMPOTENCY_KEY]: "k" } },
      ]);
      expect(new Set(server.headers.map((headers) => headers.authorization))).toEqual(new Set(["Bearer crm-token"]));
      expect(server.headers.filter((headers) => !headers["mcp-protocol-version"])).toHaveLength(1);
    },
  );

  it("has its session ended on close, and a call under way is unknown", async () => {
    const { server, box, act } = await connect();
    const result = act({ hold: true });
    await expect.poll(() => server.calls).toHaveLength(1);
    await box.close();
    expect(server.sessions.size).toBe(0);
    expect(await result).toMatchObject({ type: "unknown" });
  });

  it.each([404, 400])(
    "gets one new session after forgetting one with %i, and runs each call once",
    async (forgotten) => {
      const { server, act } = await connect({ forgotten });
      const underWay = act({ n: 0, hold: true });
      await expect.poll(() => server.calls).toHaveLength(1);
      server.sessions.clear();
      expect(await Promise.all([1, 2, 3].map((n) => act({ n })))).toEqual([DONE, DONE, DONE]);
      server.release();
      expect(await underWay).toEqual(DONE);
      expect(server.calls.map((call) => call.arguments.n).sort()).toEqual([0, 1, 2, 3]);
      expect(server.sessions.size).toBe(1);
    },
  );

  it("is unsent while the port is closed, stays listed, and works when it is back", async () => {
    const { server, box, act } = await connect();
    await box.list();
    await server.stop();
    expect(await act()).toEqual(saying("unsent", "ECONNREFUSED"));
    expect(await box.names()).toContain("crm__act");
    server.sessions.clear();
    await server.listen(server.port);
    expect(await act()).toEqual(DONE);
    expect(server.calls).toHaveLength(1);
  });

  it("is late without a byte sent", async () => {
    const { server, act } = await connect();
    expect(await act({ n: 1 }, { notAfter: performance.now() })).toEqual({ type: "late" });
    await act({ n: 2 });
    expect(server.calls.map((call) => call.arguments.n)).toEqual([2]);
  });

  it.each([{}, { plainJson: true }])("is unknown when the connection drops during a call (%j)", async (options) => {
    const { server, act } = await connect({ ...options, config: { timeoutMs: 600_000 } });
    const result = act({ hold: true });
    await expect.poll(() => server.calls).toHaveLength(1);
    server.dropConnections();
    expect(await result).toEqual(saying("unknown", "may have taken effect"));
    expect(await act()).toEqual(DONE);
    expect(server.calls).toHaveLength(2);
  });

  it("hangs up on a call that timed out", async () => {
    const { server, act } = await connect({ config: { timeoutMs: 1_000 } });
    let hungUp = false;
    answerCalls(server, (response) => response.on("close", () => (hungUp = true)));
    expect(await act()).toEqual(saying("unknown", "did not answer within 1 s"));
    await expect.poll(() => hungUp).toBe(true);
  });

  it("resumes a stream that the server closed, without calling again", async () => {
    const { server, act } = await connect({ resumable: true });
    const result = act({ hangUp: true, hold: true });
    await expect.poll(() => server.headers.some((headers) => headers["last-event-id"])).toBe(true);
    server.release();
    expect(await result).toEqual(DONE);
    expect(server.calls).toHaveLength(1);
  });

  it("is unknown, not unsent, when the server is gone by the time its stream is resumed", async () => {
    const { server, act } = await connect({ config: { timeoutMs: 600_000 } });
    answerCalls(server, (response) => {
      response.writeHead(200, { "content-type": "text/event-stream" }).end("id: 1\nretry: 20\ndata: \n\n", server.stop);
    });
    expect(await act()).toMatchObject({ type: "unknown" });
  });

  it("judges each kind of reply, and sends no call twice", async () => {
    const { server, act } = await connect({ config: { timeoutMs: 600_000 } });
    const reply =
      (status, type = "text/plain", body = () => "No") =>
      (response, { id }) =>
        response.writeHead(status, { "content-type": type }).end(body(id));
    const rpcError = (id) => JSON.stringify({ jsonrpc: "2.0", id, error: { code: -32602, message: "Bad" } });
    const cases = [
      ...[400, 401, 403, 404, 413, 429].map((status) => [`${status}`, reply(status), "unsent"]),
      ...[202, 204, 303, 304, 408, 500, 502, 503, 504].map((status) => [`${status}`, reply(status), "unknown"]),
      ["an error for this call", reply(400, "application/json", rpcError), "error"],
      ["an error for no call", reply(500, "application/json", () => rpcError(null)), "unknown"],
      ["a web page", reply(200, "text/html"), "unknown"],
      ["broken JSON", reply(200, "application/json"), "unknown"],
      ["an empty stream", reply(200, "text/event-stream", () => ""), "unknown"],
      ["a reset", (response) => response.destroy(), "unknown"],
    ];
    for (const [name, answer, type] of cases) {
      const arrived = answerCalls(server, answer);
      expect([name, (await act()).type, arrived.length]).toEqual([name, type, 1]);
    }
  });

  it("does not carry its headers to another origin", async () => {
    const [{ server, act }, elsewhere] = await Promise.all([connect(), startHttpServer()]);
    onTestFinished(() => elsewhere.stop());
    answerCalls(server, (response) => response.writeHead(307, { location: elsewhere.url }).end());
    expect(await act()).toEqual(saying("unsent", "not followed"));
    expect(elsewhere.headers).toEqual([]);
  });

  it("explains refused credentials without repeating them", async () => {
    const { server, box, act } = await connect();
    server.intercept = (_, response) => response.writeHead(401).end("crm-token has expired");
    expect(await act()).toEqual(
      saying("unsent", 'HTTP 401 ([hidden] has expired). Check the credentials in its "headers".'),
    );
    expect(box.log()).toContain("HTTP 401");
    expect(box.log()).not.toContain("crm-token");
  });

  it("gives up on a handshake that hangs halfway", async () => {
    const { server, act } = await connect({ timing: { startMs: 200 } });
    server.intercept = ({ method }) => method === "notifications/initialized";
    expect(await act()).toEqual(saying("unsent", "did not start within"));
  });

  it("has an old list read again, since it may have no way to announce a change", async () => {
    const { server, box } = await connect({ stateless: true, timing: { listAgeMs: 10 } });
    await box.list();
    server.tools = ["other"];
    await expect.poll(box.names).toEqual(["read_file", "crm__other"]);
  });
});
