import type { RiskLevel } from "../rules/policy/ruling.ts";
import type { EffectDetails } from "./effect-content.ts";
import type { PreviewFact, TextBlock } from "./text-blocks.ts";

export interface FormField {
  label: string;
  hint: string;
  required: boolean;
  /** None if it takes text. */
  options: string[];
  multiple: boolean;
  secret: boolean;
}

/** An approval's content as every channel shows it: masked, with nothing invisible left in it, and still plain text. */
export interface CallContent {
  heading: string;
  /** The action in plain words, or the question. */
  title: string;
  summary: string;
  /** The task behind it, or the caller's description. */
  context: TextBlock | undefined;
  /** What another server says of its tool. */
  tool?: TextBlock;
  /** What the reader must know first: that things changed, or that the call was edited. */
  notices: string[];
  /** What a vote is about. Nobody may approve without having been shown all of these. */
  subject: TextBlock[];
  changes: TextBlock[];
  facts: PreviewFact[];
  preview: TextBlock[];
  /** The parts of the preview that are left out, because they only repeat the subject. */
  repeated?: TextBlock[];
  /**
   * Set if the call's effect is known. The title is then the effect's line, the context comes next, and the subject
   * comes after the preview.
   */
  effect?: EffectDetails;
  options: string[];
  /** Set for a question that is answered field by field. */
  form?: FormField[];
  risk: RiskLevel | undefined;
  rules: string[];
  /** Whether anything in any part is really hidden. Text that only looks like a mark does not count. */
  marks: { redacted: boolean; masked: boolean };
}
