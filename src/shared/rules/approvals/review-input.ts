import type { Approval, PresentedFactor, VoteChoice } from "./approval.ts";
import type { StandingFields } from "./standing-offer.ts";

/** What a person enters about a view of an approval. Options go by position and edits as text, since a view is masked. */
export type ReviewInput =
  | { type: "approve"; comment?: string; standing?: StandingFields; chosen?: number[] }
  | { type: "deny" | "happened"; comment?: string }
  | { type: "request_changes"; note: string }
  /** `fields` answers a form: for each field, its text or the positions of what was chosen. */
  | { type: "answer"; text?: string; options?: number[]; fields?: string[][] }
  | { type: "edit"; fields: Record<string, string> };

export function toChoice({ request }: Approval, input: Exclude<ReviewInput, { type: "edit" }>): VoteChoice {
  if (input.type === "request_changes") return { type: input.type, note: input.note };
  if (input.type === "approve" && input.chosen) return { type: input.type, chosen: input.chosen };
  if (input.type !== "answer") return { type: input.type };
  const options = request.kind === "question" ? request.options : [];
  const chosen = [...new Set(input.options)].map((at) => options[at] ?? "");
  return { type: "answer", answer: options.length > 0 ? chosen : [input.text?.trim() ?? ""] };
}

/** A one-time code that was typed with a vote, if one was. */
export function presentedCode(code: string | undefined): PresentedFactor | undefined {
  return code === undefined ? undefined : { type: "totp", code };
}
