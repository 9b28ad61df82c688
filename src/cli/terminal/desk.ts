import type { Via } from "../../shared/approvals/approval.ts";
import { type Desk, deskOf } from "../../shared/approvals/desk.ts";
import { approvalUrl } from "../../shared/approvals/url.ts";
import { localOwner } from "../../shared/people/person.ts";
import { addressOf } from "../wiring/address.ts";
import type { Core } from "../wiring/core.ts";

/** The local owner's desk, for a command that has the store itself. */
export function localDesk(core: Core, via: Via = "terminal"): Desk {
  return { ...deskOf(core, localOwner, via), pageOf: async (id) => approvalUrl(await addressOf(core), id) };
}
