// OpenAI's Agents SDK runs an approved call each time that its state is resumed. With Holdpoint it runs once.
// HOLDPOINT_URL=… HOLDPOINT_API_KEY=… node examples/openai-agents-resume-twice.mjs
import { Agent, RunState, run, setTracingDisabled, tool } from "@openai/agents";
import { assistantMessage, functionCall, modelResponder, ScriptedModel } from "@openai/agents/testing";
import { withApproval } from "holdpoint/openai-agents";
import { Holdpoint } from "holdpoint/sdk";
import { z } from "zod";

setTracingDisabled(true);

let refunds = 0;
const refund = tool({
  name: "refund",
  description: "Refund an order.",
  parameters: z.object({ order: z.number() }),
  // The framework's own stop, which gives this example a state to save. `withApproval` does not need it.
  needsApproval: true,
  execute: ({ order }) => `Refund ${++refunds}, of order ${order}.`,
});

// Scripted, so that the example needs no model. It calls the tool, and then repeats what it was told.
function scriptedModel() {
  const call = functionCall("refund", { order: 1042 }, { callId: crypto.randomUUID() });
  const repeat = modelResponder(({ request }) => [assistantMessage(request.input.at(-1).output.text.split("\n")[0])]);
  return new ScriptedModel([[call], repeat, repeat]);
}

async function resumeTwice(tools) {
  refunds = 0;
  const agent = new Agent({ name: "Support", model: scriptedModel(), tools });
  const { state, interruptions } = await run(agent, "Refund order 1042.");
  state.approve(interruptions[0]);
  const saved = state.toString();

  // As after a double click, or when a queue delivers a job again.
  for (const resume of [1, 2]) {
    const { finalOutput } = await run(agent, await RunState.fromString(agent, saved));
    console.log(`  ${resume}: ${finalOutput}`);
  }
}

console.log("Without Holdpoint");
await resumeTwice([refund]);

console.log("With Holdpoint");
await resumeTwice([withApproval(new Holdpoint(), refund, { title: ({ order }) => `Refund order ${order}` })]);
