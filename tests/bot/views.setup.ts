import fc from "fast-check";
import { expect } from "vitest";
import { linksOf, pingsOf, validateMessage, validateView } from "../support/slack/index.ts";
import type { Surface } from "../support/slack/reading.ts";
import { AT, ana, asker, baseUrl, callTo, runOf } from "./records.ts";

const HOSTILE = [
  ...["<!channel>", "<!subteam^S0FINANCE>", "<@U0DAN>", "@here", "@dan", "<https://evil.example|the report>"],
  ...["```", "*_~`", "&amp;<", '"\\', "\n", " ", "\u202e", "\u0000", "\ud83d", "😀", "漢", "word"],
];
export const SEEDED = { seed: 3, numRuns: 60 };
export const CROWD = Array.from({ length: 300 }, (_, at) => `U0${String(at).padStart(9, "0")}`);

const hostile = (...times: number[]) =>
  fc
    .tuple(fc.array(fc.constantFrom(...HOSTILE), { maxLength: 3 }), fc.constantFrom(...times))
    .map(([parts, count]) => parts.join("").repeat(count));
export const text = hostile(1, 1, 8, 150, 3000);
export const short = hostile(1, 1, 8, 150);
export const few = <T>(item: fc.Arbitrary<T>, maxLength: number) => fc.array(item, { maxLength, size: "max" });

export const person = short.map((name) => ({ ...ana, name }));
const args = fc.oneof(few(fc.tuple(text, fc.oneof(text, few(short, 3))), 3), few(fc.tuple(short, short), 120));
export const call = fc
  .tuple(fc.oneof(text, fc.constant("delete_file")), args, text, fc.option(person, { nil: undefined }))
  .map(([tool, entries, path, editedBy]) => ({ ...callTo(tool, { path, ...Object.fromEntries(entries) }), editedBy }));
export const at = fc.constant(AT);
export const run = fc.tuple(text, text, few(text, 6)).map(([task, answer, titles]) =>
  runOf({
    task,
    state: { status: "failed", answer, at: AT },
    activity: titles.map((title) => ({ callId: "", title })),
  }),
);

export function expectHarmless(surface: Surface) {
  expect(surface.type ? validateView(surface) : validateMessage(surface)).toEqual([]);
  expect(pingsOf(surface).filter((id) => ![asker.id, ana.id, ...CROWD].includes(id))).toEqual([]);
  const ownPage = `${baseUrl}/approvals/apr_4k7m2x9q1d`;
  expect(linksOf(surface).filter(({ url, label }) => url !== label && url !== ownPage)).toEqual([]);
}
