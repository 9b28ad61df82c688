// The Vercel AI SDK runs an approved call each time that its messages are resumed. With Holdpoint it runs once.
// HOLDPOINT_URL=… HOLDPOINT_API_KEY=… node examples/ai-resume-twice.mjs
import { generateText, tool } from "ai";
import { MockLanguageModelV3 } from "ai/test";
import { withApproval } from "holdpoint/ai";
import { Holdpoint } from "holdpoint/sdk";
import { z } from "zod";

let refunds = 0;
const refund = tool({
  description: "Refund an order.",
  inputSchema: z.object({ order: z.number() }),
  // The framework's own stop, which gives this example a state to save. `withApproval` does not need it.
  needsApproval: true,
  execute: ({ order }) => `Refund ${++refunds}, of order ${order}.`,
});

// Scripted, so that the example needs no model. It calls the tool, and then repeats what it was told.
const model = new MockLanguageModelV3({
  async doGenerate({ prompt }) {
    const result = prompt.at(-1).content[0].output;
    const call = { type: "tool-call", toolCallId: "call_1", toolName: "refund", input: '{"order":1042}' };
    return {
      content: [result ? { type: "text", text: result.value.split("\n")[0] } : call],
      finishReason: { unified: result ? "stop" : "tool-calls" },
      usage: { inputTokens: {}, outputTokens: {} },
    };
  },
});

async function resumeTwice(tools) {
  refunds = 0;
  const asked = { role: "user", content: "Refund order 1042." };
  const { content, response } = await generateText({ model, tools, messages: [asked] });
  const { approvalId } = content.find(({ type }) => type === "tool-approval-request");
  const answer = { role: "tool", content: [{ type: "tool-approval-response", approvalId, approved: true }] };
  const saved = JSON.stringify([asked, ...response.messages, answer]);

  // As after a double click, or when a queue delivers a job again.
  for (const resume of [1, 2]) {
    const { text } = await generateText({ model, tools, messages: JSON.parse(saved) });
    console.log(`  ${resume}: ${text}`);
  }
}

console.log("Without Holdpoint");
await resumeTwice({ refund });

console.log("With Holdpoint");
const options = { action: "refund", title: ({ order }) => `Refund order ${order}` };
await resumeTwice({ refund: withApproval(new Holdpoint(), refund, options) });
