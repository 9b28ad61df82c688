import { Validator } from "@seriousme/openapi-schema-validator";
import { Ajv2020 } from "ajv/dist/2020.js";
import { expect, test } from "vitest";
import { startApi } from "../../support/api.ts";

const nested = (depth: number) => `{"action":"a","args":${'{"a":'.repeat(depth)}1${"}".repeat(depth)}}`;

test("a bad request gets a problem that names the cause, and opens nothing", async () => {
  const api = await startApi({ slack: "off" });
  const cases: [unknown, number, RegExp][] = [
    ['{"action": ', 400, /not valid JSON/],
    [Buffer.from('{"action":"caf\xe9"}', "latin1"), 400, /UTF-8/],
    [[], 400, /expected object/],
    [{}, 400, /action: is required/],
    [{ action: " " }, 400, /action: may not be empty/],
    [{ action: "pay\u200b" }, 400, /invisible/],
    [{ action: "a", minApprovals: 2 }, 400, /minApprovals/],
    [{ action: "a", args: [1] }, 400, /args: must be a JSON object/],
    [{ action: "a", expires_in: "soon" }, 400, /expires_in: must be seconds, or a duration/],
    [{ action: "a", expires_in: -1 }, 400, /expires_in/],
    [{ action: "a", approvers: [] }, 400, /approvers/],
    [`{"action":"a","args":{"n":${"9".repeat(1001)}}}`, 400, /more than 1000 characters/],
    [nested(64), 400, /nested more than 64 deep/],
    [nested(100_000), 400, /nested more than 64 deep/],
    [{ action: "a", args: { text: "x".repeat(1024 * 1024) } }, 413, /limit is 1048576/],
  ];
  for (const [body, status, detail] of cases) {
    const reply = await api.send("POST /approvals", { body });
    expect(reply.headers.get("content-type")).toBe("application/problem+json");
    expect(reply.body).toMatchObject({ type: "about:blank", status, detail: expect.stringMatching(detail) });
  }
  expect((await api.send("GET /approvals/x?wait=soon")).body.detail).toMatch(/wait: must be a number of seconds/);
  expect((await api.send("POST /approvals/x/approve")).body).toMatchObject({ status: 404, code: "not_found" });
  expect((await api.send("DELETE /approvals/x")).headers.get("allow")).toBe("GET");
  expect((await api.audit()).map(({ event }) => event)).toEqual(["key.created"]);
});

test("a body reads the same with a byte-order mark, in UTF-16, with nulls, and at the limits", async () => {
  const api = await startApi({ slack: "off" });
  const text = '\ufeff{"action": "café", "title": null}\r\n';
  const send = (body: unknown) => api.send("POST /approvals", { body, headers: { "idempotency-key": "same" } });
  const replies = [await send({ action: "café" }), await send(text), await send(Buffer.from(text, "utf16le"))];
  expect(replies.map(({ body }) => body.id)).toEqual(Array(3).fill(expect.stringMatching(/^apr_/)));
  for (const body of [nested(63), { action: "a", args: { text: "x".repeat(1_000_000) } }]) {
    expect((await api.send("POST /approvals", { body })).status).toBe(201);
  }
});

test("the OpenAPI document is valid, and describes what each route really takes and gives", async () => {
  const api = await startApi({ slack: "off", policy: "rules: [{ tool: ping, auto_approve: true }]" });
  const document = (await api.send("GET /openapi.json", { key: null })).body;
  expect(await new Validator().validate(document)).toEqual({ valid: true });

  const ajv = new Ajv2020({ strict: false, validateFormats: false });
  const tried = new Set<string>();
  const key = await api.newKey("every-scope", ["approvals", "runs", "calls"]);
  async function tryOut(request: string, id = "", body?: object) {
    const [method, path] = request.split(" ");
    const { requestBody, responses, operationId } = document.paths[`/api/v1${path}`][method.toLowerCase()];
    if (body) expect(ajv.validate(requestBody.content["application/json"].schema, body), ajv.errorsText()).toBe(true);
    const reply = await api.send(request.replace("{id}", id), { body, key });
    const { schema } = responses[reply.status].content[reply.headers.get("content-type") ?? ""];
    const exactly = { ...(schema.$ref ? document.components.schemas.Problem : schema), additionalProperties: false };
    expect(ajv.validate(exactly, reply.body), `${request}: ${ajv.errorsText()}`).toBe(true);
    tried.add(operationId);
    return reply.body;
  }
  const { id } = await tryOut("POST /approvals", "", { action: "ping", args: { a: 1 }, expires_in: "1h" });
  await tryOut("POST /approvals/{id}/consume", id, { args: { a: 1 } });
  for (const request of ["GET /approvals/{id}", "GET /approvals/{id}/verify", "POST /approvals/{id}/cancel"])
    await tryOut(request, id);
  await tryOut("GET /tools");
  const call = await tryOut("POST /calls", "", { tool: "write_file", args: { path: "a", content: "b" }, reason: "c" });
  await api.approval(call.id);
  for (const request of ["GET /calls/{id}", "POST /calls/{id}/cancel"]) await tryOut(request, call.id);
  await tryOut("GET /runs/{id}", (await tryOut("POST /runs", "", { task: "list the files" })).id);
  await tryOut(
    "GET /bootstrap/{id}/status",
    (await tryOut("POST /bootstrap", "", { email: "a@x.org", client_name: "x" })).bootstrap_id,
  );
  expect(tried.size).toBe(Object.values(document.paths).flatMap(Object.keys).length);
  expect(
    ajv.validate(document.paths["/api/v1/approvals"].post.requestBody.content["application/json"].schema, {
      action: "a",
      args: [],
    }),
  ).toBe(false);
});
