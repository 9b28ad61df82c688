import { z } from "zod";
import type { Json } from "../../../shared/base/json.ts";
import { digestTree, type Entry, newFile, parentName, type Tree } from "../workspace/entry.ts";
import type { Step } from "./step.ts";

const entryBase = z.object({
  name: z.string().regex(/^(\/(?!\.\.?(\/|$))[^/\0]+)*$/),
  mode: z.number().optional(),
  owner: z.tuple([z.number(), z.number()]).optional(),
});
const savedEntry = z.discriminatedUnion("type", [
  entryBase.extend({ type: z.literal("file"), base64: z.string() }),
  entryBase.extend({ type: z.literal("link"), target: z.string() }),
  entryBase.extend({ type: z.literal("folder") }),
]);
type SavedEntry = z.infer<typeof savedEntry>;

const savedStep = z.object({
  path: z.string(),
  to: z.string().optional(),
  /** Empty for a move, which loses nothing. */
  before: z.array(savedEntry).refine(isTree, "has an entry outside its folders"),
  /** What the step left, by which later changes are noticed. */
  left: z.object({ digest: z.string(), mode: z.number().optional(), folder: z.boolean() }),
  made: z.array(z.string()),
});
export type SavedStep = z.infer<typeof savedStep>;

/** The `undo` value of a change to files. */
export const savedChangeSchema = z.object({ steps: z.array(savedStep) });

export function saveChange(steps: Step[]): Json {
  return toSavedChange(steps, (bytes) => bytes.toString("base64"));
}

/** The size of `saveChange` as JSON, found without the files' bytes. */
export function measureSavedChange(steps: Step[]): number {
  const lost = steps.flatMap(({ before, to }) => (to === undefined ? before : []));
  const content = lost.reduce((sum, entry) => sum + (entry.type === "file" ? 4 * Math.ceil(entry.size / 3) : 0), 0);
  return content + Buffer.byteLength(JSON.stringify(toSavedChange(steps, () => "")));
}

export function loadTree(saved: SavedEntry[]): Tree {
  return saved.map((entry) => {
    if (entry.type !== "file") return entry;
    const { base64, ...rest } = entry;
    return { ...newFile(Buffer.from(base64, "base64")), ...rest };
  });
}

function toSavedChange(steps: Step[], encode: (bytes: Buffer) => string): Json {
  const saveEntry = ({ version: _, ...entry }: Entry): SavedEntry => {
    if (entry.type !== "file") return entry;
    const { size: _size, hash: _hash, bytes, ...rest } = entry;
    return { ...rest, base64: encode(bytes) };
  };
  const saveStep = ({ path, to, before, after, makes }: Step): SavedStep => {
    const left = to === undefined ? after : before;
    const mode = left[0]?.mode;
    return {
      path,
      ...(to === undefined ? { before: before.map(saveEntry) } : { to, before: [] }),
      left: { digest: digestTree(left), folder: left[0]?.type === "folder", ...(mode !== undefined && { mode }) },
      made: makes,
    };
  };
  return { steps: steps.map(saveStep) };
}

/** Otherwise an entry could be written through a link. */
function isTree(entries: SavedEntry[]): boolean {
  const types = new Map<string, string>();
  return entries.every(({ name, type }, at) => {
    const fits = at === 0 ? name === "" : !types.has(name) && types.get(parentName(name)) === "folder";
    types.set(name, type);
    return fits;
  });
}
