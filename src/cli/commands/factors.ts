import { HoldpointError } from "../../shared/base/errors.ts";
import { drawColumns } from "../../shared/base/text/columns.ts";
import { formatTime } from "../../shared/base/text/time.ts";
import { escapeInvisible } from "../../shared/base/text/visible.ts";
import { loadFactorStatus } from "../../shared/operations/factors/load-factor-status.ts";
import { removeFactor } from "../../shared/operations/factors/remove-factor.ts";
import type { FactorType } from "../../shared/rules/approvals/approval.ts";
import { localOwner } from "../../shared/rules/people/person.ts";
import { describeFactorRemoval, FACTOR_NAMES } from "../../shared/views/factor-labels.ts";
import { parsePersonArgument } from "../settings/arguments.ts";
import type { CommandContext } from "../settings/settings.ts";
import { withCoreServices } from "../wiring/core-services.ts";

const FACTORS = ["totp", "passkey"] as const;

export async function factorsListCommand(context: CommandContext, who: string): Promise<number> {
  const person = parsePersonArgument(who, "<person>");
  const status = await withCoreServices(context, ({ store }) => loadFactorStatus(store, person));
  const rows = FACTORS.map((factor) => {
    const { enrolled } = status[factor];
    return [factor, enrolled ? `added ${formatTime(enrolled.since)}` : "not set up"];
  });
  process.stdout.write(`${drawColumns(rows).join("\n")}\n`);
  return 0;
}

/** Without `only`, it removes both kinds. */
export function factorsRemoveCommand(context: CommandContext, who: string, only?: FactorType): Promise<number> {
  const person = parsePersonArgument(who, "<person>");
  const name = escapeInvisible(person.name);
  return withCoreServices(context, async ({ store }) => {
    const said: string[] = [];
    for (const factor of only ? [only] : FACTORS) {
      const removal = await removeFactor(store, { person, factor, by: localOwner });
      if (removal) said.push(describeFactorRemoval(person, factor, removal));
    }
    if (said.length === 0) {
      throw new HoldpointError(
        `${name} has no ${only ? FACTOR_NAMES[only] : "second factor"}, so nothing was removed. Check the name, or try their ${person.email ? "Slack id" : "email"}.`,
      );
    }
    process.stdout.write(`${said.join("\n")}\nTo let them add a new one: holdpoint login --for ${name}\n`);
    return 0;
  });
}
