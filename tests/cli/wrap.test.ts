import stringWidth from "string-width";
import { expect, test } from "vitest";
import { wrapExactly, wrapProse } from "../../src/cli/terminal/wrap.ts";

test.each([
  ["short words", "ab  cd ".repeat(40)],
  ["wide characters", "漢字😀a".repeat(40)],
  ["more words than are measured", "ab  cd ".repeat(1500)],
  ["more wide characters than are measured", "漢字😀a".repeat(2100)],
])("a line of %s fits the width, and loses nothing", (_, line) => {
  const [rows, ...others] = wrapExactly(`${line}\n\nend`, 41);
  expect(rows.filter((row) => stringWidth(row) > 41)).toEqual([]);
  expect(rows.join("")).toBe(line);
  expect(others).toEqual([[""], ["end"]]);
});

test("prose breaks between words, under its bullet, and code is left whole", () => {
  const code = "  SELECT name, email FROM users WHERE id = 2";
  expect(wrapProse(`• one two three four five six seven\n${code}`, 26)).toBe(
    `• one two three four five\n  six seven\n${code}`,
  );
});
