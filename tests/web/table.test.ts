import { expect, test } from "vitest";
import { renderTable, textCell } from "../../src/web/pages/views/table.ts";

const isListed = (...row: string[]) =>
  String(renderTable(["a", "b"].map(textCell), [row.map(textCell)])).includes("listed");

test("wide characters count double in deciding whether a table fits a phone", () => {
  expect(isListed("Ana Ruiz", "+1 415 555 0101")).toBe(false);
  expect(isListed("山田太郎", "東京都千代田区丸の内一丁目九番")).toBe(true);
});
