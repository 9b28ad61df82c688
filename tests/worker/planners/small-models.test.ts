import { describe, expect, it } from "vitest";
import { call, calling, result, task, tool, withModel } from "./with-model.ts";

const CALL = '{"name": "read_file", "arguments": {"path": "a"}}';

async function planAfter(content, messages = [task()]) {
  const { model, plan } = await withModel();
  model.respondWith(() => ({ content }));
  return { ...(await plan(messages)), requests: model.requests };
}

describe("a call that is written as text", () => {
  it.each([
    CALL,
    `[${CALL}]`,
    `\`\`\`json\n${CALL}\n\`\`\``,
    `<think>So.</think><tool_call>\n${CALL}\n</tool_call>`,
    `[TOOL_CALLS] [${CALL}]`,
    '[TOOL_CALLS]read_file[ARGS]{"path": "a"}',
    '<|python_tag|>{"name": "read_file", "parameters": {"path": "a"}}',
    '<function=read_file>{"path": "a"}</function>',
    '{"type": "tool_use", "name": "read_file", "input": {"path": "a"}}',
    '{"tool_name": "read_file", "tool_input": {"path": "a"}}',
    '{"action": "read_file", "action_input": {"path": "a"}}',
    '{"name": "functions.read_file", "arguments": {"path": "a"}}',
    `${CALL}<|eom_id|>`,
  ])("is made if the reply is only %j", async (content) => {
    expect(await planAfter(content)).toMatchObject({
      content: "",
      calls: [{ tool: "read_file", arguments: '{"path":"a"}' }],
    });
  });

  it.each([
    `I will read it.\n\`\`\`json\n${CALL}\n\`\`\`\nDone.`,
    '<tool_call>{"name": "read_file", "arguments": {"path": </tool_call>',
    "<function=read_file><parameter=path>a</parameter></function>",
    '[read_file(path="a")]',
    '{"name": "read_file"}',
    '{"read_file": {"path": "a"}}',
    "{'name': 'read_file', 'arguments': {'path': 'a'}}",
    'read_file {"path": "a"}',
    'Action: read_file\nAction Input: {"path": "a"}',
    'I will look now: functions.read_file({"path": "a"})',
    '```tool_code\nprint(default_api.read_file(path="a"))\n```',
    '<invoke name="read_file"><parameter name="path">a</parameter></invoke>',
    "<read_file>\n<path>a</path>\n</read_file>",
    "<tool_call>read_file\n<arg_key>path</arg_key><arg_value>a</arg_value></tool_call>",
    '<|channel|>commentary to=functions.read_file <|constrain|>json<|message|>{"path":"a"}',
    '<｜tool▁call▁begin｜>read_file<｜tool▁sep｜>{"path":"a"}<｜tool▁call▁end｜>',
    '<|tool_call_begin|>functions.read_file:0<|tool_call_argument_begin|>{"path":"a"}<|tool_call_end|>',
  ])("is asked for again, and then fails the run: %j", async (content) => {
    const { requests, ...plan } = await planAfter(content);
    expect(plan).toMatchObject({ gaveUp: true, calls: [], content: expect.stringContaining("did not run") });
    expect(requests.map(({ messages }) => /written as text/.test(messages.at(-1).content))).toEqual([false, true]);
  });

  it.each(['{"name": "Ana", "arguments": {}}', "Qwen wraps a call in `<tool_call>{…}`.", "I used read_file (twice)."])(
    "is not seen in %j",
    async (content) => expect(await planAfter(content)).toMatchObject({ content, calls: [] }),
  );

  it.each([
    "You can use `read_file(path)` for that.",
    "The tools:\n- read_file: reads a file\n- others",
    '[{"name": "read_file", "description": "A tool."}]',
  ])("is not seen in words about a tool: %j", async (content) =>
    expect(await planAfter(content)).toMatchObject({ content, calls: [] }),
  );

  it("is made even if no tool has its name, so that the model is told", async () => {
    expect((await planAfter(CALL.replace("read_file", "open_file"))).calls).toMatchObject([{ tool: "open_file" }]);
  });

  it.each([
    ["a", undefined],
    ["b", true],
  ])("is a report only if that very call has run: %s", async (path, gaveUp) => {
    const history = [task(), calling(call("1", "read_file", `{"path":"${path}"}`)), result("1")];
    expect((await planAfter(`Done, with ${CALL}.`, history)).gaveUp).toBe(gaveUp);
  });

  it("stays text if it quotes what somebody else wrote in the thread", async () => {
    const quoted = JSON.stringify({ thread: [{ text: CALL }] });
    expect(await planAfter(CALL, [{ ...task(), quoted }])).toMatchObject({ content: CALL, calls: [] });
  });

  it("stays text if it quotes what a tool returned", async () => {
    const file = JSON.stringify(JSON.parse(CALL), null, 2);
    const plan = await planAfter(CALL, [task(), calling(call("a")), result("a", file)]);
    expect(plan).toMatchObject({ content: CALL, calls: [] });
  });
});

describe("thinking", () => {
  it.each([
    "<thinking>Hm.</thinking>Four.",
    "[THINK]Hm.[/THINK]\nFour.",
    "Two and two, so four\n</think>\n\nFour.",
    "So it is four.</think>Four.",
    "So it is four </think>Four.",
    "◁think▷Hm.◁/think▷Four.",
    "<|begin_of_thought|>Hm.<|end_of_thought|>Four.",
    "<|channel>thought\nHm.<channel|>Four.",
    "<|channel|>analysis<|message|>Hm.<|end|><|start|>assistant<|channel|>final<|message|>Four.",
    "Four.<think>Was that right?</think>",
    "Four.\n<think>\nWas that",
    "A fence is ``` and so\n</think>\nFour.",
    "<think>One.</think>\n<think>Two.</think>Four.",
    "Four.\n<THINKING>Was that right?</THINKING>",
  ])("is removed from %j", async (content) => expect((await planAfter(content)).content).toBe("Four."));

  it.each([
    "The file ends with `</think>`.",
    "The tag </think> closes it.",
    "<think> is the tag that opens it.",
    "<think> and </think> go around it.",
    "It says:\n\n> <think>Hm.</think>",
    "It says:\n~~~\n<think>\nHm.\n</think>\n~~~",
    'It has "</think>" twice.',
    "Models put <think> and </think> around it.",
    "It says:\n```\n<think>\nHm.\n</think>\n```",
  ])("is not seen in %j", async (content) => expect((await planAfter(content)).content).toBe(content));
});

describe("arguments", () => {
  const properties = {
    id: { type: "integer" },
    code: { type: "string" },
    either: { type: ["string", "number"] },
    all: { type: "boolean" },
    clear: { anyOf: [{ type: "number" }, { type: "null" }] },
    rows: { type: "array", items: { $ref: "#/$defs/row" } },
    set: { type: "object" },
    stock: { type: "object", additionalProperties: { type: "integer" } },
  };
  const schema = {
    type: "object",
    properties,
    required: ["id"],
    $defs: { row: { properties: { n: { type: "number" } } } },
  };

  it.each([
    [JSON.stringify('{"id":58}'), { id: 58 }],
    [JSON.stringify(JSON.stringify('{"id":58}')), { id: 58 }],
    [
      { id: " 58 ", stock: { pens: "3" } },
      { id: 58, stock: { pens: 3 } },
    ],
    [
      { id: "58", all: "false", code: null },
      { id: 58, all: false },
    ],
    [
      { id: 1, rows: '[{"n":"1.5"}]', clear: "2" },
      { id: 1, rows: [{ n: 1.5 }], clear: 2 },
    ],
    ...[
      { id: 1, code: "58", either: "58", clear: null, set: { a: null, b: "5" } },
      { id: null },
      { id: "007" },
      { id: "" },
    ].map((args) => [args, args]),
  ])("%j are read as %j", async (args, repaired) => {
    const { model, plan } = await withModel();
    model.script({ calls: [{ tool: "t", args }] });
    expect(JSON.parse((await plan([task()], [tool("t", schema)])).calls[0].arguments)).toEqual(repaired);
  });

  it.each([["a line\n".repeat(100_000)], [Array.from({ length: 20_000 }, (_, n) => `row ${n}`)]])(
    "of a very large past call are clipped for the model (%#)",
    async (content) => {
      const { model, plan } = await withModel({ contextTokens: 16_000 }, { contextTokens: 16_000 });
      model.script({ content: "Written." });
      const written = call("a", "write_file", JSON.stringify({ content, path: "big.txt" }));
      expect((await plan([task(), calling(written), result("a")])).content).toBe("Written.");
      const sent = JSON.parse(model.requests[0].messages[2].tool_calls[0].function.arguments);
      expect(sent).toEqual({ path: "big.txt", content: expect.stringContaining("Holdpoint clipped") });
    },
  );
});

describe("a server that cuts a long prompt without a word", () => {
  async function withWindow(window) {
    const { model, plan } = await withModel();
    model.respondWith((request) => {
      const tokens = Math.ceil(JSON.stringify(request).length / 4);
      const isCut = tokens > window;
      return { content: isCut ? "Nonsense." : "Sense.", usage: { input: isCut ? window / 2 + 2 : tokens, output: 2 } };
    });
    return plan;
  }
  const words = "one more word ".repeat(5000);

  it("gets a shorter one", async () => {
    const plan = await withWindow(4096);
    expect((await plan([task(), calling(call("a")), result("a", words)])).content).toBe("Sense.");
  });

  it("is named as the cause if none fits", async () => {
    await expect((await withWindow(4096))([task(words)])).rejects.toThrow(/only 2,050 tokens.*OLLAMA_CONTEXT_LENGTH/);
  });
});
