import { expect, test } from "vitest";
import { parseTimeArgument } from "../../src/cli/settings/arguments.ts";

test("a moment is a date or time in UTC, or an age, and nothing ambiguous", () => {
  expect(parseTimeArgument("2026-03-31", "--since")).toBe(Date.UTC(2026, 2, 31));
  expect(parseTimeArgument("2026-03-31 14:00", "--since")).toBe(Date.UTC(2026, 2, 31, 14));
  expect(parseTimeArgument("2026-03-31T14:00:05+02:00", "--since")).toBe(Date.UTC(2026, 2, 31, 12, 0, 5));
  expect(Math.round((Date.now() - parseTimeArgument("7d", "--since")) / 86_400_000)).toBe(7);
  for (const text of ["01/02/2026", "2026", "2026-02-30", "yesterday", ""])
    expect(() => parseTimeArgument(text, "--since")).toThrow("--since takes a date");
});
