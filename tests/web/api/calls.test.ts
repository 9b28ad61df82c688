import { expect, test } from "vitest";
import { ApprovalDenied, Holdpoint } from "../../../src/sdk/index.ts";
import { failureOf, startSdk } from "../../support/sdk.ts";

test("an agent lists the worker's tools, reads at once, and changes only what people approve", async () => {
  const world = await startSdk({ policy: "rules: [{ tool: delete_folder, deny: true }]" });
  const key = await world.newKey("tidy-bot", ["calls"]);
  const holdpoint = new Holdpoint({ url: world.url, apiKey: key, onPending() {} });

  const names = (await world.send("GET /tools", { key })).body.tools.map(({ name }) => name);
  expect(names).toEqual(expect.arrayContaining(["read_file", "write_file", "change_db"]));
  expect(names.filter((name) => /delete_folder|undo|_call|ask_human|send_file/.test(name))).toEqual([]);
  expect(await holdpoint.call("query_db", { sql: "select name from users where id = 3" })).toContain("Carol Chen");

  const writing = holdpoint.call("write_file", { path: "a.txt", content: "one" }, { reason: "Keeping a note" });
  const card = await world.asked();
  expect(card.text).toMatch(/Keeping a note.*API key.*tidy-bot/s);
  expect(card.text).toContain("asker@example.com");
  expect(world.file("a.txt")).toBeUndefined();
  await card.approve();
  expect(await writing).toContain("a.txt");
  expect(world.file("a.txt")).toBe("one");

  const deleting = failureOf(holdpoint.call("delete_file", { path: "a.txt" }));
  await world.deny();
  expect(await deleting).toBeInstanceOf(ApprovalDenied);
  expect(world.file("a.txt")).toBe("one");
});
