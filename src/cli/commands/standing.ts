import { HoldpointError } from "../../shared/base/errors.ts";
import { printJson } from "../../shared/base/json.ts";
import { isoTime } from "../../shared/base/text/time.ts";
import { listStanding, OPERATOR, revokeStanding } from "../../shared/operations/standing/manage-standing.ts";
import { buildStandingView, REVOKE_MESSAGES } from "../../shared/views/standing.ts";
import type { CommandContext } from "../settings/settings.ts";
import { drawStandingList } from "../terminal/draw-standing.ts";
import { withCoreServices } from "../wiring/core-services.ts";

export async function standingListCommand(context: CommandContext, { json = false }): Promise<number> {
  const all = await withCoreServices(context, ({ store, policy }) => listStanding(store, policy.current(), OPERATOR));
  const listed = all.map(({ id, approvalId, requester, votes, bounds, shownScope, used, grantedAt, expiresAt }) => ({
    id,
    approval_id: approvalId,
    requester: requester.email ?? requester.id,
    granted_by: votes.map(({ by }) => by.email ?? by.id),
    tool: bounds.tool,
    ...shownScope,
    irreversible: bounds.irreversible,
    size: bounds.size,
    uses: bounds.uses,
    used,
    granted_at: isoTime(grantedAt),
    expires_at: isoTime(expiresAt),
  }));
  process.stdout.write(`${json ? printJson(listed, 2) : drawStandingList(all.map(buildStandingView))}\n`);
  return 0;
}

export async function standingRevokeCommand(context: CommandContext, id: string): Promise<number> {
  const outcome = await withCoreServices(context, ({ store, policy }) =>
    revokeStanding(store, policy.current(), id.trim().toLowerCase(), OPERATOR),
  );
  if (outcome === "unknown")
    throw new HoldpointError('No standing approval has that id. "holdpoint standing list" shows them.');
  process.stdout.write(`${REVOKE_MESSAGES[outcome]}\n`);
  return 0;
}
