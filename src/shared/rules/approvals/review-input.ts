import type { Approval, Choice } from "./approval.ts";

/** What a person enters about a view of an approval. Options go by position and edits as text, since a view is masked. */
export type ReviewInput =
  | { type: "approve" | "deny" | "happened"; comment?: string }
  | { type: "request_changes"; note: string }
  | { type: "answer"; text?: string; options?: number[] }
  | { type: "edit"; fields: Record<string, string> };

export function toChoice({ request }: Approval, deed: Exclude<ReviewInput, { type: "edit" }>): Choice {
  if (deed.type === "request_changes") return { type: deed.type, note: deed.note };
  if (deed.type !== "answer") return { type: deed.type };
  const options = request.kind === "question" ? request.options : [];
  const chosen = [...new Set(deed.options)].map((at) => options[at] ?? "");
  return { type: "answer", answer: options.length > 0 ? chosen : [deed.text?.trim() ?? ""] };
}
