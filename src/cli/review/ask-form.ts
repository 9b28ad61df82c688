import type { ReviewInput } from "../../shared/rules/approvals/review-input.ts";
import type { FormField } from "../../shared/views/call-content.ts";
import type { Terminal } from "../terminal/terminal.ts";

/** Asks for each field of a server's question in turn. Undefined if the person skips it, or input ends. */
export async function askForm(
  form: FormField[],
  terminal: Terminal,
  ask: (prompt: string) => Promise<string | undefined>,
): Promise<ReviewInput | undefined> {
  const { bold, dim } = terminal.colors;
  const fields: string[][] = [];
  terminal.say(dim("Answer each field, or type /decline or /skip."));
  for (let field = form[0]; field; field = form[fields.length]) {
    const { label, hint, required, options, multiple, secret } = field;
    terminal.say(`\n${bold(label)}${required ? "" : dim(" (optional)")}`);
    if (hint) terminal.say(dim(hint));
    if (secret) terminal.say(dim("What you type here shows on this screen."));
    for (const [at, option] of options.entries()) terminal.say(`${at + 1}. ${option}`);
    const line = await ask(options.length === 0 ? "Your answer:" : multiple ? "The numbers:" : "A number:");
    if (line === undefined || line === "/skip") return undefined;
    if (line === "/decline") return { type: "deny" };
    const chosen = line.split(/[\s,]+/).map((number) => Number(number) - 1);
    if (line === "") {
      if (!required) fields.push([]);
    } else if (options.length === 0) fields.push([line]);
    else if (chosen.every((at) => at in options) && (multiple || chosen.length === 1)) fields.push(chosen.map(String));
  }
  return { type: "answer", fields };
}
