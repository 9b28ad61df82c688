import { deskOf, type ReviewClient } from "../../shared/operations/votes/reveal-approval.ts";
import type { ReviewChannel } from "../../shared/rules/approvals/approval.ts";
import { localOwner } from "../../shared/rules/people/person.ts";
import { approvalUrl } from "../../shared/views/approval-url.ts";
import { addressOf } from "../wiring/address.ts";
import type { Core } from "../wiring/core.ts";

/** The local owner's desk, for a command that has the store itself. */
export function localDesk(core: Core, via: ReviewChannel = "terminal"): ReviewClient {
  return { ...deskOf(core, localOwner, via), pageOf: async (id) => approvalUrl(await addressOf(core), id) };
}
