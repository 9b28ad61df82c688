import { escapeInvisible } from "../../../base/text/visible.ts";
import { type Principal, parsePrincipal } from "../../people/person.ts";
import { findNearestWord, type PolicyDiagnostics, quote } from "./diagnostics.ts";
import { policySchema } from "./schema.ts";
import { dropDuplicateKeys, expectMap, type LocatedName, listNames, parseEntryValue } from "./section.ts";
import { isEmptyNode, type YamlNode } from "./yaml-tree.ts";

const MAX_GROUPS = 1000;
/** That of the longest email address. */
const MAX_NAME_LENGTH = 254;

export interface PrincipalResolver {
  groups: Map<string, Principal[]>;
  /**
   * Expands groups, and returns the principals sorted and without duplicates. Undefined if `names` is, or if a name is
   * invalid.
   */
  resolve(names: LocatedName[] | undefined): Principal[] | undefined;
}

export function parsePeople(groupsNode: YamlNode | undefined, diagnostics: PolicyDiagnostics): PrincipalResolver {
  const written = parseGroups(groupsNode, diagnostics);
  const groupNames = [...written.keys()].sort();
  const expanded = new Map<string, Principal[] | undefined>();

  function resolve(names: LocatedName[] | undefined, within: string[] = []): Principal[] | undefined {
    const lists = names?.map((name) => resolveOne(name, within));
    return lists?.every((list) => list !== undefined) ? [...new Set(lists.flat())].sort() : undefined;
  }

  function resolveOne(name: LocatedName, within: string[]): Principal[] | undefined {
    const group = name.text.toLowerCase();
    if (!written.has(group)) return parsePrincipalName(name, groupNames, diagnostics);
    if (!within.includes(group)) return expand(group, within);
    const cycle = [...within.slice(within.indexOf(group)), group].join(" → ");
    return diagnostics.fault(name.place, `the group ${group} contains itself (${cycle})`, "take one out of the other");
  }

  function expand(group: string, within: string[]): Principal[] | undefined {
    if (!expanded.has(group)) expanded.set(group, resolve(written.get(group), [...within, group]));
    return expanded.get(group);
  }

  const groups = new Map(groupNames.map((group) => [group, expand(group, []) ?? []]));
  return { groups, resolve };
}

/** Each group's members as written, or undefined where they are at fault. */
function parseGroups(
  node: YamlNode | undefined,
  diagnostics: PolicyDiagnostics,
): Map<string, LocatedName[] | undefined> {
  const map =
    node && !isEmptyNode(node)
      ? expectMap(node, "groups", "`finance: [ana@example.com]` under it", diagnostics)
      : undefined;
  const entries = dropDuplicateKeys(map?.entries ?? [], diagnostics, (key) => key.toLowerCase());
  const members = policySchema.shape.approvers;
  const groups = new Map<string, LocatedName[] | undefined>();
  for (const entry of entries) {
    const group = entry.key.toLowerCase();
    if (groups.size === MAX_GROUPS) {
      diagnostics.fault(entry.line, `a policy may have at most ${MAX_GROUPS} groups`, "use Slack user groups");
      break;
    }
    if (/[@,]|^local$|^$/.test(group)) {
      diagnostics.fault(
        entry.line,
        `a group cannot be called ${quote(entry.key)}`,
        "use a plain word, such as finance",
      );
    } else {
      groups.set(group, parseEntryValue(entry, members, diagnostics) === undefined ? undefined : listNames(entry.node));
    }
  }
  return groups;
}

function parsePrincipalName(
  { text, place }: LocatedName,
  groups: string[],
  diagnostics: PolicyDiagnostics,
): Principal[] | undefined {
  const fault = (what: string, remedy: string): undefined => diagnostics.fault(place, `${quote(text)} ${what}`, remedy);
  if (text.length > MAX_NAME_LENGTH) return fault("is too long for a name", "put commas between names");
  if (/[“”„‘’]/.test(text)) return fault("has curly quotes", "use straight ones");
  if (escapeInvisible(text) !== text) return fault("has an invisible character", "type it again");
  if (/^@(here|channel|everyone)$/i.test(text)) return fault("is not a Slack user group", "name one, or the people");
  const principal = parsePrincipal(text);
  if (principal && /["[\]]|^'|'$/.test(text)) return fault("has a stray quote or bracket", "remove it");
  if (principal && (principal === text || principal.includes("@"))) return [principal];
  // "web4" has the form of a Slack id, but if there is a group called web3 it is more likely a misspelling.
  const near = diagnostics.isFull ? undefined : findNearestWord(text, groups, principal ? 1 : undefined);
  if (principal && !near) return [principal];
  if (text.includes("@"))
    return fault("is not an email or a Slack user group", "write ana@example.com or @finance-leads");
  const forms = "define it under groups, or write a Slack id, an email or a Slack user group with its @";
  return diagnostics.fault(place, `unknown group ${quote(text)}`, near ? `did you mean ${near}?` : forms);
}
