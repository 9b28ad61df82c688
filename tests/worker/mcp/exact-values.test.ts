import fc from "fast-check";
import { describe, expect, it, onTestFinished } from "vitest";
import { parseJson, writeJson } from "../../../src/shared/base/json.ts";
import { NumberMarker } from "../../../src/shared/base/number-marker.ts";
import { collectRedactedValues } from "../../../src/shared/rules/redaction/collect-values.ts";
import { createMasker } from "../../../src/shared/rules/redaction/masker.ts";
import { parseToolResult } from "../../../src/worker/mcp/client/tool-reply.ts";
import { MAX_RESULT_CHARACTERS } from "../../../src/worker/mcp/common/limits.ts";
import { ExactHttpTransport } from "../../../src/worker/mcp/transports/exact-http-transport.ts";

const VALUES = '{"id":9007199254740993,"s":"\\":9007199254740993,é","list":[-0.12345678901234567891,1e400,7,12345.5]}';

function told(texts, structuredContent, more = {}) {
  const content = [texts].flat().map((text) => ({ type: "text", text }));
  const reply = parseToolResult({ content, structuredContent, ...more }, { bundled: false });
  return reply.withStructured ?? reply.text;
}

describe("structured content", () => {
  it.each([
    ["Found one.", '{"id":9007199254740993}', 'Found one.\n\n{"structuredContent":{"id":9007199254740993}}'],
    ["Found two.", "[1,2]", 'Found two.\n\n{"structuredContent":[1,2]}'],
    ["Checked.", "false", 'Checked.\n\n{"structuredContent":false}'],
    [[], "0", "0"],
    [
      '{"id":9007199254740992}',
      '{"id":9007199254740993}',
      '{"content":{"id":9007199254740992},"structuredContent":{"id":9007199254740993}}',
    ],
  ])("goes beside the text %j", (text, json, expected) => {
    expect(told(text, parseJson(json))).toBe(expected);
  });

  it.each([
    ['{\n  "b": 2,\n  "a": 9007199254740993\n}', '{"a":9007199254740993,"b":2}'],
    ["line one\nline two", '{"content":"line one\\nline two"}'],
    ["5", '{"result":5}'],
    [['{"a":1}', '{"a":2}'], '{"result":[{"a":1},{"a":2}]}'],
    [["Found:", '{"a":1,"b":2}'], '{"a":1,"b":2}'],
    ["Done.", "null"],
  ])("is not repeated after %j", (text, json) => {
    expect(told(text, parseJson(json))).toBe([text].flat().join("\n"));
  });

  it("comes with an error too", () => {
    expect(told("Locked.", { by: 7 }, { isError: true })).toBe('Locked.\n\n{"structuredContent":{"by":7}}');
  });

  it("is whole or left out, within the limit", () => {
    const afterLongText = told("x".repeat(MAX_RESULT_CHARACTERS), { id: 7 });
    expect(afterLongText).toMatch(/x…\n\[Clipped: .*\]\n\n\{"structuredContent":\{"id":7\}\}$/);
    expect(afterLongText.length).toBeLessThan(MAX_RESULT_CHARACTERS + 200);
    expect(told("Here.", { id: "x".repeat(MAX_RESULT_CHARACTERS) })).toMatch(/^Here\.\n\n.{22}\[Left out: .{1,99}$/);
  });

  it.each(["Found one.", '{\n  "columns": ["pin"],\n  "rows": [["4711-0815"]]\n}'])("is redacted beside %j", (text) => {
    const content = told(text, parseJson('[{"pin":{"now":9007199254740993},"name":"Ada"}]'));
    const values = collectRedactedValues(content, ["pin"]);
    const shown = createMasker({ fields: ["pin"], values }).stored(content);
    expect(values).toContain("9007199254740993");
    expect(shown).toContain("Ada");
    expect(shown).not.toMatch(/9007199254740993|4711/);
  });
});

describe("exact numbers in a stream", () => {
  it("survive wherever its pieces end", () => {
    const bytes = Buffer.from(VALUES);
    const property = fc.property(fc.uniqueArray(fc.nat(bytes.length), { maxLength: 40 }), (cuts) => {
      const marker = new NumberMarker();
      const rewrite = marker.createRewriter();
      const ends = [...cuts.sort((a, b) => a - b), bytes.length];
      const pieces = ends.map((end, at) => rewrite(bytes.subarray(ends[at - 1] ?? 0, end)));
      expect(writeJson(marker.revive(JSON.parse(String(Buffer.concat([...pieces, rewrite(undefined)])))))).toBe(VALUES);
    });
    fc.assert(property, { seed: 15, numRuns: 200 });
  });

  it.each([
    ["application/json", (result) => `{"jsonrpc":"2.0","id":1,"result":${result}}`, []],
    [
      "text/event-stream",
      (result) =>
        `: it's "open\r\nid: 9007199254740993\r\ndata: {"jsonrpc":"2.0","id":1,\r\ndata: "result":${result}}\r\n\r\n`,
      ["9007199254740993"],
    ],
  ])("go to a server and come back as %s", async (type, answer, eventIds) => {
    const [sent, received, tokens] = [[], [], []];
    const fetch = async (_, { body }) => {
      sent.push(body);
      return new Response(answer(VALUES), { headers: { "content-type": type } });
    };
    const transport = new ExactHttpTransport(new URL("http://127.0.0.1/mcp"), { fetch }, (each) => received.push(each));
    onTestFinished(() => transport.close());
    await transport.start();
    const request = `{"jsonrpc":"2.0","id":1,"method":"tools/call","params":{"name":"a","arguments":${VALUES}}}`;
    await transport.send(parseJson(request), { onresumptiontoken: (token) => tokens.push(token) });

    await expect.poll(() => received.map(({ result }) => writeJson(result))).toEqual([VALUES]);
    expect(sent).toEqual([request]);
    expect(tokens).toEqual(eventIds);
  });
});
