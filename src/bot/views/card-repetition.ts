import { type Approval, getGatedCall } from "../../shared/rules/approvals/approval.ts";
import type { ApprovalContent } from "../../shared/views/approval-content.ts";
import { addsNothing } from "../../shared/views/text-blocks.ts";

/** The bundled tools' titles name their target. */
const NAMED_IN_TITLE: Record<string, string> = {
  read_file: "path",
  write_file: "path",
  delete_file: "path",
  update_db: "table",
  delete_db_record: "table",
};

/** Leaves out what the card would say twice. A card is read on a phone, and the full view has it all. */
export function removeRepetition(approval: Approval, content: ApprovalContent): ApprovalContent {
  if (content.effect) return content;
  const { title, summary, subject, preview, facts } = content;
  // An API caller chooses its own title, and its action may have any name.
  const tool = approval.request.kind === "external" ? undefined : getGatedCall(approval)?.tool;
  const target = NAMED_IN_TITLE[tool ?? ""];
  const inTitle = (text: string): boolean => /^[\w./-]+$/.test(text) && title.split(" ").includes(text);
  const said = [title, ...facts.map(({ value }) => (typeof value === "string" ? value : ""))];
  return {
    ...content,
    subject: subject.filter(({ label, text }) => label !== target || !inTitle(text)),
    // The diff of a new file is its content over again.
    preview: preview.filter(({ diff, text }) => !(tool === "write_file" && diff && text.startsWith("@@ -0,0 "))),
    summary: addsNothing(summary, said) ? "" : summary,
  };
}
