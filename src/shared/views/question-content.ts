import { formatCount } from "../base/text/wording.ts";
import { describeWanted, formatFieldValue } from "../rules/approvals/form-answer.ts";
import { listFormFields, type QuestionField, type QuestionRequest } from "../rules/approvals/server-question.ts";
import type { CallContent, FormField } from "./call-content.ts";
import type { TextBlock } from "./text-blocks.ts";

type Show = (text: string) => string;

const LINK_WARNING = "Holdpoint has not opened or checked this link. Visit it only if you trust its site.";
const SECRET_WARNING = "It asks for a secret, which a server should not do in a form. Decline unless you expected it.";

export function buildQuestionContent(
  request: QuestionRequest,
  isPending: boolean,
  show: Show,
): Pick<CallContent, "title" | "options"> & Partial<CallContent> {
  const asked = { title: show(request.question), options: request.options.map(show) };
  if (!request.from) return asked;
  const { server, tool, fields, url, isLive } = request.from;
  const form = listFormFields(request).map((field) => buildFormField(field, show));
  const line = (label: string, text: string, block = false): TextBlock => ({ label, text: show(text), block });
  const subject = url ? [line("Site", new URL(url).host), line("Link", url, true)] : [];
  const [first] = fields;
  if (first && form.length === 0)
    subject.push(line("It asks for", [first.label, first.description ?? []].flat().join(": ")));
  const what = form.length > 0 ? ` for ${formatCount(form.length, "value")}` : "";
  const waits = isLive && isPending ? " It may not wait long." : "";
  const warnings = [url && LINK_WARNING, fields.some(({ secret }) => secret) && SECRET_WARNING];
  return {
    ...asked,
    heading: "Question from a server",
    summary: show(
      `These are the words of the MCP server "${server}", which asks${what} during a call to ${tool}.${waits}`,
    ),
    notices: isPending ? warnings.filter((text) => typeof text === "string") : [],
    subject,
    ...(form.length > 0 && { form }),
  };
}

/** For a channel that cannot show each problem beside its field. */
export function describeFieldProblems(
  { form }: Pick<CallContent, "form">,
  problems: { field?: string; message: string }[],
): string[] {
  return problems.map(({ field, message }) => [form?.[Number(field)]?.label ?? [], message].flat().join(": "));
}

function buildFormField(field: QuestionField, show: Show): FormField {
  const { type, label, description, choices = [], min, max, format } = field;
  const isPlain = min === undefined && max === undefined && !format && type !== "number" && type !== "integer";
  const hints = [
    description?.replace(/(?<=[\p{L}\p{N})])$/u, "."),
    !isPlain && `${choices.length > 0 ? "Choose" : "Enter"} ${describeWanted(field)}.`,
    field.default !== undefined && `If left empty: ${formatFieldValue(field, field.default)}`,
  ];
  return {
    label: show(label),
    hint: show(hints.filter(Boolean).join(" ")),
    required: field.required && field.default === undefined,
    options: choices.map((choice) => show(choice.label)),
    multiple: type === "choices",
    secret: field.secret === true,
  };
}
