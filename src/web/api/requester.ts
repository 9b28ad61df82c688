import type { ApiKey } from "../../shared/rules/people/api-key.ts";
import type { PeopleDirectory } from "../../shared/rules/people/directory.ts";
import type { Person } from "../../shared/rules/people/person.ts";
import type { Policy } from "../../shared/rules/policy/policy.ts";

/** The key's owner, whom the policy's requesters may name in another way than the key does. */
export async function findRequester(
  { owner }: ApiKey,
  { requesters }: Policy,
  people: PeopleDirectory,
): Promise<Person> {
  return (requesters && (await people.find(owner.id, requesters)))?.person ?? owner;
}
