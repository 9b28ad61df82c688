import { APPROVALS } from "../../src/shared/operations/tables.ts";
import { submitReview } from "../../src/shared/operations/votes/submit-review.ts";
import type { Fault } from "../support/slack/faults.ts";
import type { World } from "../support/world.ts";
import { ben } from "./records.ts";

export const SAVED = /Your decision is saved/;

/** Slack will not say who this person is until the fault is released. */
export const unconfirmed = ({ slack }: World, id: string, fault: Fault = { kind: "hang" }) =>
  slack.fail("users.info", fault, { times: Infinity, when: ({ user }) => user === id });

export const stored = (world: World, { id }: { id: string }) => world.store.getOrThrow(APPROVALS, id);

/** As the pages and the terminal do it. */
export const asBen = (world: World, { id }: { id: string }, deed: Parameters<typeof submitReview>[4], revision = 1) =>
  submitReview(world.store, world.core.policy.current(), id, { by: ben, via: "web", revision }, deed);
