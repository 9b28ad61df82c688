import fc from "fast-check";
import { describe, expect, test } from "vitest";
import { z } from "zod";
import { ValueCounter } from "../../../src/shared/base/count-values.ts";
import { checkArguments } from "../../../src/shared/rules/calls/check-arguments.ts";
import { parseArguments } from "../../../src/shared/rules/calls/parse-arguments.ts";
import { judgeCall } from "../../../src/shared/rules/policy/judge-call.ts";
import { parsePolicy } from "../../../src/shared/rules/policy/parse/parse-policy.ts";
import { readJsonBody } from "../../../src/web/http/body.ts";
import { readToolList } from "../../../src/worker/mcp/client/tool-list.ts";
import { parseToolResult } from "../../../src/worker/mcp/client/tool-reply.ts";
import { readCompletion } from "../../../src/worker/planners/openai/reply.ts";
import { toOpenAiSchema } from "../../../src/worker/planners/openai/tool-schema.ts";
import { startHttpServer } from "../../support/mcp-servers/http.mjs";
import { open, puppet } from "../../support/toolbox.ts";

const times = (length, make) => Array.from({ length }, (_, at) => make(at));
const zeros = (length) => new Array(length).fill(0);

test("values are counted alike however the text is cut, and whatever its strings hold", () => {
  const inside = (value) => {
    if (typeof value !== "object" || value === null) return 0;
    const own = Object.keys(value).length * (Array.isArray(value) ? 1 : 2);
    return Math.max(own, 1) + Object.values(value).reduce((sum, item) => sum + inside(item), 0);
  };
  const property = fc.property(fc.array(fc.jsonValue()), fc.nat(), (list, cut) => {
    const bytes = Buffer.from(`: it's 5" long\ndata: [1]\n\ndata: ${JSON.stringify(list, null, cut % 2)}`);
    const at = cut % bytes.length;
    expect(new ValueCounter().add(bytes.subarray(0, at)).add(bytes.subarray(at)).most).toBe(inside(list));
  });
  fc.assert(property, { seed: 1 });
});

describe("a call's arguments", () => {
  const refusal = { fault: "invalid_arguments", reason: expect.stringMatching(/more than 250,000 .* Split/) };

  test("may have 250,000 keys and values, and no more", () => {
    expect(Object.keys(parseArguments(JSON.stringify({ a: zeros(249_998) })))).toEqual(["args"]);
    expect(parseArguments(JSON.stringify({ a: zeros(249_999) })).reason).toEqual(refusal.reason);
    const wide = Object.fromEntries(times(125_001, (at) => [`k${at}`, 0]));
    expect(parseArguments(JSON.stringify(wide)).reason).toEqual(refusal.reason);
  });

  test("may hold 500,000 more in strings of JSON, which are masked value by value", () => {
    const reasonFor = (...texts) => parseArguments(JSON.stringify({ texts })).reason;
    expect(reasonFor(JSON.stringify(zeros(500_000)), "0,".repeat(500_000))).toBeUndefined();
    expect(reasonFor(JSON.stringify(zeros(500_000)), " [0]")).toMatch(/JSON.*more than 500,000.*Split/);
    expect(reasonFor(JSON.stringify([JSON.stringify(zeros(500_000))]))).toMatch(/more than 500,000/);
  });

  test("may hold text of 250,000 lines and 1,000,000 cells, and any amount of prose", () => {
    const reasonFor = (...texts) => parseArguments(JSON.stringify({ texts })).reason;
    expect(reasonFor("1,2,3,4,5\n".repeat(250_000), "word ".repeat(900_000))).toBeUndefined();
    expect(reasonFor("1\n".repeat(250_000), "\n")).toMatch(/more than 250,000 lines.*Split/);
    expect(reasonFor("1;".repeat(1_000_000), "|")).toMatch(/more than 1,000,000 cells.*Split/);
  });

  test("have the same limit in a request's body", async () => {
    const request = new Request("http://127.0.0.1/", { method: "POST", body: JSON.stringify({ a: zeros(400_000) }) });
    await expect(readJsonBody(request, z.any().transform(Boolean))).rejects.toThrow(/more than 250,000/);
  });

  test("are checked for a bounded time, whatever keyword is slow", () => {
    const allowed = times(5000, (at) => ({ id: at }));
    const schema = { required: ["b"], properties: { a: { items: { enum: allowed } } } };
    const faults = checkArguments(schema, { a: times(80_000, () => ({ id: -1 })) });
    expect(faults).toEqual([{ field: "b", message: '"b" is required.' }]);
  });

  test("are checked against the outline of a schema that is too large to compile", () => {
    const properties = Object.fromEntries(times(50_000, (at) => [`k${at}`, { type: "number", minimum: 1 }]));
    expect(checkArguments({ properties }, { k0: "text", k1: 0 })).toEqual([
      { field: "k0", message: '"k0" must be a number.' },
    ]);
  });
});

test("a condition that takes too long on a large list has no value, and the stricter result applies", () => {
  const when = "args.to.all(a, args.to.exists_one(b, a == b))";
  const policy = parsePolicy("policy.yaml", `rules: [{ tool: mail__send, when: "${when}", auto_approve: true }]`, [
    "U0ANA",
  ]);
  const ruling = (length) =>
    judgeCall(policy, { tool: "mail__send", args: { to: times(length, String) }, free: false });
  expect(ruling(100_000)).toMatchObject({ effect: "gate", reason: expect.stringContaining("takes too long") });
  expect(ruling(200).effect).toBe("auto_approve");
});

describe("a model's reply", () => {
  const replyOf = (count, args = {}) => {
    const call = { id: "c", function: { name: "read_file", arguments: JSON.stringify(args) } };
    return readCompletion({ choices: [{ message: { tool_calls: times(count, () => call) } }] });
  };

  test("may have 1,000 calls, and no more", () => {
    expect(replyOf(1000).type).toBe("reply");
    expect(replyOf(1001)).toEqual({ type: "refused", reason: expect.stringMatching(/1,001 calls.*1,000.*less/) });
  });

  test("cannot pass the limit on values by spreading them over calls", () => {
    expect(replyOf(2, { a: zeros(120_000) }).type).toBe("reply");
    expect(replyOf(3, { a: zeros(120_000) }).reason).toMatch(/more than 250,000 keys and values/);
    // The gate refuses this one alone, and the model can correct it.
    expect(replyOf(1, { a: zeros(900_000) }).type).toBe("reply");
  });
});

describe("what a server sends", () => {
  const flood = { content: [], structuredContent: { rows: zeros(2_000_000) } };
  const refused = { type: "unknown", text: expect.stringContaining("more than 2,000,000 keys and values") };

  test("is not parsed past 2,000,000 values, over stdio", async () => {
    const { type, text } = await open([puppet("p")]).call("p__act", { result: flood });
    expect({ type, text: text.slice(0, 200) }).toEqual(refused);
  });

  test.for(["application/json", "text/event-stream"])("nor over HTTP as %s", async (kind, { onTestFinished }) => {
    const server = await startHttpServer();
    onTestFinished(() => server.stop());
    server.intercept = ({ id, method }, response) => {
      const json = JSON.stringify({ jsonrpc: "2.0", id, result: method === "tools/call" && flood });
      const body = kind === "application/json" ? json : `data: ${json}\n\n`;
      return method === "tools/call" && response.writeHead(200, { "content-type": kind }).end(body);
    };
    const box = open([{ config: { name: "crm", type: "http", url: server.url, headers: {} } }]);
    const { type, text } = await box.call("crm__act", {});
    expect({ type, text: text.slice(0, 200) }).toEqual(refused);
  });

  test("is offered to the model though its schema's references double at each of 60 levels", () => {
    const twice = (at) => ({ allOf: [{ $ref: `#/$defs/${at + 1}` }, { $ref: `#/$defs/${at + 1}` }] });
    const $defs = { ...times(60, twice), 60: { properties: { id: { type: "string" } } } };
    expect(toOpenAiSchema({ $ref: "#/$defs/0", $defs }).properties).toEqual({ id: { type: "string" } });
  });

  test("has its first 10,000 blocks read", () => {
    const { text } = parseToolResult(
      { content: times(10_002, () => ({ type: "text", text: "x" })) },
      { bundled: false },
    );
    expect(text.split("\n").slice(9_999)).toEqual([
      "x",
      "[Clipped: the result has 10,002 blocks, and the limit is 10,000.]",
    ]);
  });

  test("is an answer even if it is nested too deep to print", () => {
    const structuredContent = JSON.parse(`{"a":${"[".repeat(100_000)}${"]".repeat(100_000)}}`);
    expect(parseToolResult({ content: ["sent"], structuredContent }, { bundled: false })).toEqual({
      type: "ok",
      text: "sent",
    });
  });

  test.each([
    ["tools", 10_000, (page) => times(4000, (at) => ({ name: `t${page}-${at}` }))],
    ["characters", 3, (page) => [{ name: `t${page}`, description: "x".repeat(5_000_000) }]],
  ])("is listed up to a number of %s", async (_, kept, toolsOf) => {
    const warnings = [];
    const readPage = async (page = "0") => ({
      tools: toolsOf(page),
      nextCursor: page < 5 ? `${+page + 1}` : undefined,
    });
    expect((await readToolList(readPage, { warn: (_, words) => warnings.push(words) })).size).toBe(kept);
    expect(warnings).toEqual([expect.stringContaining("too long")]);
  });
});
