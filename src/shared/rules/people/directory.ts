import { type Person, type Principal, personFromPrincipal } from "./person.ts";

/** Says who is behind a name, for the channels that have only a name. With Slack on, Slack is asked. */
export interface PeopleDirectory {
  /** `groups` are the user groups to look for them in. Undefined for someone who has left, or is an outsider. */
  find(
    principal: Principal,
    groups: readonly Principal[] | "all",
    fresh?: boolean,
  ): Promise<DirectoryEntry | undefined>;
  /** Whether a Slack account is no longer that of a member or a guest, as of this moment. */
  hasLeft(slackId: string): Promise<boolean>;
}

export interface DirectoryEntry {
  person: Person;
  /** False for a guest. */
  isMember: boolean;
  /** Slack has no active account with this email. It answers the same for a deactivated one as for one that never was. */
  outsideSlack?: true;
}

/** With no directory, a name is taken as it is. */
export const nameOnlyDirectory: PeopleDirectory = {
  find: async (principal) => ({ person: personFromPrincipal(principal), isMember: true }),
  hasLeft: async () => false,
};
