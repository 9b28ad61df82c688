import { randomBytes } from "node:crypto";
import { type ChatRequest, Refusal, type WireMessage } from "./rules.ts";

const PARAMETERS =
  `background context_management conversation include input instructions max_output_tokens metadata model
  moderation parallel_tool_calls previous_response_id prompt prompt_cache_key prompt_cache_options prompt_cache_retention
  reasoning safety_identifier service_tier store stream stream_options temperature text tool_choice tools top_logprobs
  top_p truncation user`.split(/\s+/);
/** For each kind of item, its required fields and then its optional ones. */
const FIELDS = {
  message: ["role content", "type id status phase"],
  function_call: ["type call_id name arguments", "id status"],
  function_call_output: ["type call_id output", "id status"],
  reasoning: ["type id summary", "encrypted_content status"],
  function: ["type name parameters", "description strict"],
};

const newId = (prefix: string) => `${prefix}_${randomBytes(12).toString("hex")}`;
const reasons = (model: string) => !model.startsWith("gpt-4");

function checkFields(item, param: string) {
  const fields = FIELDS[item?.type ?? "message"];
  if (!fields) throw new Refusal(`Invalid value: '${item.type}'.`, param, "invalid_value");
  const [required, optional] = fields.map((names) => names.split(" "));
  const missing = required.find((name) => item[name] === undefined);
  if (missing)
    throw new Refusal(`Missing required parameter: '${param}.${missing}'.`, param, "missing_required_parameter");
  const unknown = Object.keys(item).find((name) => ![...required, ...optional].includes(name));
  if (unknown) throw new Refusal(`Unknown parameter: '${param}.${unknown}'.`, param, "unknown_parameter");
}

/**
 * The Responses API, for an account that stores nothing. It is stricter than OpenAI in three ways: `store` and `strict`
 * must be false, and a task's calls must come back with their reasoning, unless some reasoning has been refused.
 */
export function createResponsesApi() {
  const issued = new Map<string, { encrypted: string; model: string }>();
  const reasoningOfCall = new Map<string, string>();

  function checkReasoning({ input, model }, at: number) {
    const { id, encrypted_content: encrypted } = input[at];
    if (!encrypted) {
      const message = `Item with id '${id}' not found. Items are not persisted when \`store\` is set to false.`;
      throw new Refusal(message, "input", null, 404);
    }
    if (issued.get(id)?.encrypted !== encrypted || issued.get(id)?.model !== model) {
      reasoningOfCall.clear();
      throw new Refusal(
        `The encrypted content for item ${id} could not be verified.`,
        null,
        "invalid_encrypted_content",
      );
    }
    const next = input.slice(at).find(({ type }) => type !== "reasoning");
    if (next?.type !== "function_call" && next?.role !== "assistant") {
      throw new Refusal(`Item '${id}' of type 'reasoning' was provided without its required following item.`, "input");
    }
  }

  return {
    /** As after a change of account: no earlier reasoning can be decrypted. */
    forgetReasoning: () => issued.clear(),

    /** Checks a request, and gives it in the form of Chat Completions, whose rules on calls and schemas hold here too. */
    admit(body): ChatRequest {
      const unknown = Object.keys(body).find((name) => !PARAMETERS.includes(name));
      if (unknown) throw new Refusal(`Unknown parameter: '${unknown}'.`, unknown, "unknown_parameter");
      if (body.store !== false || body.previous_response_id || body.conversation || body.stream) {
        throw new Refusal("The stand-in neither stores nor streams.", "store");
      }
      if (body.max_output_tokens < 16) throw new Refusal("Expected a value >= 16.", "max_output_tokens");
      if (body.include?.includes("reasoning.encrypted_content") && !reasons(body.model)) {
        throw new Refusal("Encrypted content is not supported with this model.", "include");
      }
      const messages: WireMessage[] = body.instructions ? [{ role: "system", content: body.instructions }] : [];
      const latestTurn = body.input.findLastIndex(({ type }) => type === "function_call");
      const task = body.input.findLastIndex(({ role }) => role === "user");
      for (const [at, item] of body.input.entries()) {
        checkFields(item, `input[${at}]`);
        const { type = "message", role, content, call_id: id } = item;
        if (type === "reasoning") checkReasoning(body, at);
        else if (type === "message") messages.push({ role, content });
        else if (type === "function_call_output")
          messages.push({ role: "tool", tool_call_id: id, content: item.output });
        else {
          const needed = at === latestTurn && at > task ? reasoningOfCall.get(id) : undefined;
          if (needed && issued.get(needed)?.model === body.model && !body.input.some((each) => each.id === needed)) {
            throw new Refusal(`The call ${id} came back without ${needed}.`, "input");
          }
          if (messages.at(-1)?.role !== "assistant") messages.push({ role: "assistant", content: null });
          const turn = messages.at(-1);
          const call = { id, type: "function", function: { name: item.name, arguments: item.arguments } } as const;
          turn.tool_calls = [...(turn.tool_calls ?? []), call];
        }
      }
      const tools = body.tools?.map((tool, at) => {
        checkFields(tool, `tools[${at}]`);
        const { type, strict, ...rest } = tool;
        if (strict !== false) throw new Refusal("The schema is not a strict one.", `tools[${at}]`);
        return { type, function: rest };
      });
      return { model: body.model, messages, ...(tools && { tools }) };
    },

    /** A completion, as this API words it. */
    answer(body, { choices: [{ message, finish_reason: finish }], usage }) {
      const calls = message.tool_calls ?? [];
      const output = [];
      if (reasons(body.model)) {
        const [id, encrypted] = [newId("rs"), newId("gAAAAA")];
        const isIncluded = body.include?.includes("reasoning.encrypted_content");
        issued.set(id, { encrypted, model: body.model });
        for (const call of calls) reasoningOfCall.set(call.id, id);
        const summary = [{ type: "summary_text", text: "A private thought." }];
        output.push({ type: "reasoning", id, summary, encrypted_content: isIncluded ? encrypted : null });
      }
      if (message.content || message.refusal) {
        const part = message.refusal
          ? { type: "refusal", refusal: message.refusal }
          : { type: "output_text", text: message.content, annotations: [] };
        const phase = reasons(body.model) ? (calls.length > 0 ? "commentary" : "final_answer") : undefined;
        output.push({
          type: "message",
          id: newId("msg"),
          role: "assistant",
          status: "completed",
          phase,
          content: [part],
        });
      }
      for (const call of calls)
        output.push({ type: "function_call", id: newId("fc"), call_id: call.id, ...call.function });
      const reason = { length: "max_output_tokens", content_filter: "content_filter" }[finish];
      return {
        id: newId("resp"),
        object: "response",
        model: body.model,
        status: reason ? "incomplete" : "completed",
        error: null,
        incomplete_details: reason ? { reason } : null,
        output,
        usage: {
          input_tokens: usage.prompt_tokens,
          output_tokens: usage.completion_tokens,
          total_tokens: usage.total_tokens,
        },
      };
    },
  };
}
