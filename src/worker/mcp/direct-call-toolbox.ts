import { realpath } from "node:fs/promises";
import { REDACTED } from "../../shared/rules/redaction/scan/marks.ts";
import type { Run } from "../../shared/rules/runs/run.ts";
import type { Toolbox } from "./common/toolbox.ts";

/** The tools of a call that an API key asked for. Their replies leave out the database's address, which SQLite would tell. */
export function withoutDatabaseAddress(toolbox: Toolbox, { origin }: Run, address: string | undefined): Toolbox {
  if (origin.via !== "api" || !origin.call || !address) return toolbox;
  return {
    ...toolbox,
    async call(name, args, options) {
      const reply = await toolbox.call(name, args, options);
      if (!("text" in reply)) return reply;
      const spellings = [await realpath(address).catch(() => address), address].flatMap((plain) => [
        plain,
        JSON.stringify(plain).slice(1, -1),
      ]);
      return { ...reply, text: spellings.reduce((text, spelling) => text.replaceAll(spelling, REDACTED), reply.text) };
    },
  };
}
