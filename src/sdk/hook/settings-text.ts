import { isDeepStrictEqual } from "node:util";
import { getNodeValue, type Node, type ParseError, parseTree, printParseErrorCode, stripComments } from "jsonc-parser";
import type { Json, JsonObject } from "../../shared/base/json.ts";

// Adds a hook to an agent's settings by inserting text, and removes it by deleting just that text. The library's own
// edits would lay out the neighbouring lines anew.
//
// A list or object that is made for the hook has a line break after its opening bracket. In one that was there, and
// empty, the new text follows the bracket directly. That is how removal knows which to leave.

export interface HookPlace {
  event: string;
  isOurs(handler: JsonObject): boolean;
}

/** Adds the handler, or brings it up to date. `text` is undefined for a file that does not exist. */
export function addHook(text: string | undefined, place: HookPlace, handler: JsonObject): string {
  const group = { hooks: [handler] };
  const events = { [place.event]: [group] };
  if (text === undefined) return `${render("", { hooks: events }, "")}\n`;
  const { root, hooks, groups, ours } = locate(text, place);
  if (!root) return `${text}${lineEnd(text)}${render(text, { hooks: events }, "")}${lineEnd(text)}`;
  if (!hooks) return append(text, root, '"hooks": ', events);
  if (!groups) return append(text, hooks, `"${place.event}": `, [group]);
  if (!ours) return append(text, groups, "", group);
  if (isDeepStrictEqual(structuredClone(getNodeValue(ours)), handler)) return text;
  return text.slice(0, ours.offset) + render(text, handler, indentAt(text, ours.offset)) + text.slice(endOf(ours));
}

/** Removes the handler, with all that was made to hold it. Undefined means that the whole file was. */
export function removeHook(text: string, place: HookPlace): string | undefined {
  const { ours } = locate(text, place);
  if (!ours) return text;
  const handlers = ours.parent as Node;
  let node = handlers.children?.length === 1 ? (handlers.parent?.parent as Node) : ours;
  while (node.parent && (node.parent.type === "property" || wasMadeFor(text, node, node.parent))) node = node.parent;
  if (node.parent) return removeHook(cut(text, node, node.parent), place);
  if (node.offset === 0) return text.slice(endOf(node)).trim() ? `{}${text.slice(endOf(node))}` : undefined;
  return text.slice(0, node.offset).replace(/\r?\n$/, "") + text.slice(endOf(node)).replace(/^\r?\n/, "");
}

function locate(
  text: string,
  { event, isOurs }: HookPlace,
): Partial<Record<"root" | "hooks" | "groups" | "ours", Node>> {
  const errors: ParseError[] = [];
  const root = parseTree(text, errors, { allowTrailingComma: true, allowEmptyContent: true });
  const refuse = (offset: number, fault: string): never => {
    throw new SyntaxError(`line ${text.slice(0, offset).split("\n").length}: ${fault}`);
  };
  for (const { offset, error } of errors)
    refuse(
      offset,
      printParseErrorCode(error)
        .replace(/\B[A-Z]/g, " $&")
        .toLowerCase(),
    );
  const expect = (node: Node | undefined, type: Node["type"], name: string): Node | undefined =>
    !node || node.type === type ? node : refuse(node.offset, `${name} must be an ${type}`);

  const hooks = expect(member(expect(root, "object", "the settings"), "hooks"), "object", "hooks");
  const groups = expect(member(hooks, event), "array", event);
  const handlers = groups?.children?.flatMap((group) => member(group, "hooks")?.children ?? []);
  return { root, hooks, groups, ours: handlers?.find((node) => node.type === "object" && isOurs(getNodeValue(node))) };
}

/** Of two with one name, the agents read the last. */
function member(object: Node | undefined, name: string): Node | undefined {
  if (object?.type !== "object") return undefined;
  return object.children?.findLast(({ children }) => children?.[0]?.value === name)?.children?.[1];
}

function append(text: string, parent: Node, label: string, value: Json): string {
  const last = parent.children?.at(-1);
  if (!last) {
    const added = label + render(text, value, indentAt(text, parent.offset));
    return text.slice(0, parent.offset + 1) + added + text.slice(parent.offset + 1);
  }
  const isOnOwnLine = text.slice(parent.offset, last.offset).includes("\n");
  const indent = indentAt(text, last.offset) + (isOnOwnLine ? "" : indentUnit(text));
  const added = lineEnd(text) + indent + label + render(text, value, indent);
  // A comment after the last member stays beside it.
  const tail = text.slice(endOf(last), endOf(parent) - 1);
  const at = endOf(last) + tail.search(/\r?\n\s*$|$/);
  const comma = findComma(text, endOf(last), at) === undefined;
  const kept = text.slice(endOf(last), at);
  return text.slice(0, endOf(last)) + (comma ? `,${kept}${added}` : `${kept}${added},`) + text.slice(at);
}

function cut(text: string, node: Node, parent: Node): string {
  const siblings = parent.children ?? [];
  const [previous, next] = [siblings[siblings.indexOf(node) - 1], siblings[siblings.indexOf(node) + 1]];
  const comma =
    findComma(text, endOf(node), next?.offset ?? endOf(parent)) ??
    (previous && findComma(text, endOf(previous), node.offset));
  const slice = (from: number, to: number): string =>
    comma !== undefined && comma >= from && comma < to
      ? text.slice(from, comma) + text.slice(comma + 1, to)
      : text.slice(from, to);
  const [before, after] = [slice(0, node.offset), slice(endOf(node), text.length)];
  const joined = before.replace(/\r?\n[ \t]*$/, "");
  // Without its line break, a comment before it would swallow what follows.
  const endsInComment = stripComments(`${joined}x`).at(-1) !== "x";
  return (endsInComment && !/^\r?\n/.test(after) ? before : joined) + after;
}

function wasMadeFor(text: string, node: Node, parent: Node): boolean {
  const around = text.slice(parent.offset + 1, node.offset) + text.slice(endOf(node), endOf(parent) - 1);
  return /^\r?\n/.test(text.slice(parent.offset + 1, node.offset)) && around.trim() === "";
}

/** Looks between two members, where there are only spaces, comments and at most one comma. */
function findComma(text: string, from: number, to: number): number | undefined {
  const found = [...text.slice(from, to).matchAll(/\/\/[^\r\n]*|\/\*[\s\S]*?\*\/|,/g)].find(([token]) => token === ",");
  return found && from + found.index;
}

/** In the style of `text`, and in ASCII, which reads the same in whatever encoding the file has. */
function render(text: string, value: Json, indent: string): string {
  return JSON.stringify(value, null, indentUnit(text))
    .replace(/[\u007f-\uffff]/g, (char) => `\\u${char.charCodeAt(0).toString(16).padStart(4, "0")}`)
    .replaceAll("\n", lineEnd(text) + indent);
}

const endOf = ({ offset, length }: Node): number => offset + length;
const lineEnd = (text: string): string => (text.includes("\r\n") ? "\r\n" : "\n");
const indentUnit = (text: string): string => /^[ \t]+(?=")/m.exec(text)?.[0] ?? "  ";

function indentAt(text: string, offset: number): string {
  return /^[ \t]*/.exec(text.slice(text.lastIndexOf("\n", offset) + 1, offset))?.[0] ?? "";
}
