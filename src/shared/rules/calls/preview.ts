import { z } from "zod";
import { anyJson } from "./any-json.ts";
import { effectSchema } from "./effect.ts";

const part = z.discriminatedUnion("type", [
  /** Unified-diff hunks, without the file header. */
  z.object({ type: z.literal("diff"), label: z.string(), text: z.string() }),
  z.object({ type: z.literal("text"), label: z.string(), text: z.string() }),
  /** A sample of `total` rows. */
  z.object({
    type: z.literal("rows"),
    label: z.string(),
    columns: z.array(z.string()),
    rows: z.array(z.array(anyJson)),
    total: z.number(),
    /** The place in `effect.rows` of the change that these rows belong to. */
    change: z.number().optional(),
    /** An update has both sides, row for row. A row of which one side is not known is empty there. */
    side: z.enum(["before", "after"]).optional(),
    /** How many of the first columns identify a row. */
    keyColumns: z.number().optional(),
  }),
]);

/** All the pages of one preview together, compressed. In base 64 they still fit in a tool's result. */
export const MAX_ROW_PAGE_BYTES = 4 * 1024 * 1024;

/** The next `count` rows of `effect.rows[change]`. */
const rowPage = z.object({
  change: z.number(),
  count: z.number(),
  /**
   * Their `rows` parts as JSON, in Brotli and base 64. A row after an update ends at its last changed cell. This is taken
   * out when the approval is stored.
   */
  data: z.string().optional(),
});

/** What a call would do, computed without doing it. */
export const previewSchema = z.object({
  /** One plain sentence: "Deletes 2 rows from users, and 5 from orders with them." */
  summary: z.string(),
  /** Short facts about the target as it is now: size, time of last change, rows matched. */
  facts: z.array(z.object({ label: z.string(), value: z.union([z.string(), z.object({ time: z.number() })]) })),
  parts: z.array(part),
  /** Changes whenever the state that the call would act on changes. A preview that shows no such state has none. */
  digest: z.string().optional(),
  /** Every bundled tool's preview has one, unless release 779c135 made it. */
  effect: effectSchema.optional(),
  /** Every row of the changes that have more than their samples, as far as the limit allows. */
  rowPages: z.array(rowPage).optional(),
});

export type Preview = z.infer<typeof previewSchema>;
export type PreviewPart = Preview["parts"][number];
export type RowPage = z.infer<typeof rowPage>;
export type RowsPart = PreviewPart & { type: "rows" };
