import type { JsonObject } from "../../base/json.ts";

export interface FieldChoice {
  label: string;
  value: string | boolean;
}

/** One value that a server asks for. `min` and `max` bound a number, a text's length, or how many are chosen. */
export interface QuestionField {
  name: string;
  label: string;
  description?: string;
  type: "text" | "number" | "integer" | "choice" | "choices";
  required: boolean;
  choices?: FieldChoice[];
  min?: number;
  max?: number;
  format?: "email" | "uri" | "date" | "date-time";
  /** What is sent if the field is left empty. */
  default?: string | number | boolean | string[];
  /** Its value goes to the server, and is shown nowhere. */
  secret?: true;
}

/** What an MCP server asks during a call: to fill in fields, to visit `url`, or with neither, to agree. */
export interface ServerQuestion {
  message: string;
  fields: QuestionField[];
  url?: string;
}

export interface QuestionRequest {
  kind: "question";
  question: string;
  options: string[];
  multiple: boolean;
  /** Set if an MCP server asks, and not the planner. With `isLive`, the server waits on an open connection. */
  from?: Omit<ServerQuestion, "message"> & { server: string; tool: string; isLive?: true };
}

/** A question with one required choice, or with no field, is asked with options, as the planner's are. */
export function toQuestionRequest(
  { message, fields, url }: ServerQuestion,
  asker: { server: string; tool: string; isLive?: true },
): QuestionRequest {
  const [only] = fields.length === 1 ? fields : [];
  const choices = (only?.required && only.type === "choice" && only.choices) || [];
  const options = fields.length > 0 ? choices.map(({ label }) => label) : [url ? "I have done it" : "Go on"];
  return { kind: "question", question: message, options, multiple: false, from: { ...asker, fields, url } };
}

/** The fields of a question that is answered in a form. Other questions have none. */
export function listFormFields({ options, from }: QuestionRequest): QuestionField[] {
  return (options.length === 0 && from?.fields) || [];
}

/** The values for the server. Undefined if an older version took the answer to a form as free text. */
export function readAnswerValues(
  request: QuestionRequest,
  { answer, values }: { answer: string[]; values?: JsonObject },
): JsonObject | undefined {
  if (listFormFields(request).length > 0) return values;
  const [field] = request.from?.fields ?? [];
  const choice = field?.choices?.find(({ label }) => label === answer[0]);
  return field && choice ? { [field.name]: choice.value } : {};
}
