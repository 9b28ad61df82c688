import { writeFileSync } from "node:fs";
import { join } from "node:path";
import Database from "libsql";
import { expect, test } from "vitest";
import { untilCard } from "../support/bot.ts";
import { startWorld, until } from "../support/world.ts";

test("a spreadsheet is imported and exported from Slack, with its secrets masked throughout", async () => {
  const world = await startWorld();
  const { slack } = world;
  const database = new Database(world.database);
  database.exec("CREATE TABLE people (name TEXT, password VARCHAR(12), balance NUMERIC(10, 2))");
  database.close();
  const save = (password: string) =>
    writeFileSync(join(world.workspace, "people.csv"), `Name;Password;Balance\nAnn;${password};-2,25\n`);
  async function approve(task: string) {
    const { runId, message } = await untilCard(world, task);
    await slack.click({ user: "U0ANA", message, button: "Approve" });
    expect(await world.ended(runId)).toMatchObject({ status: "completed" });
    expect(slack.textOf(message)).not.toContain("swordfish");
    return slack.textOf(message);
  }

  save("swordfish99-and-more");
  const refused = await world.task("import people.csv into people");
  expect(await world.ended(refused)).toMatchObject({ answer: expect.stringContaining("Row 2, column Password") });
  const told = await until(() =>
    slack
      .messages()
      .map((message) => slack.textOf(message))
      .find((text) => text.includes("column Password")),
  );
  expect(told).not.toContain("swordfish");

  save("swordfish99");
  expect(await approve("import people.csv into people")).toMatch(/^Inserts 1 row into people.*decimal comma/s);
  expect(await approve("export SELECT * FROM people to out/all.csv")).toMatch(/^Exports 1 row to out\/all.csv.*Ann/s);
  expect(world.file("out/all.csv")).toBe("name,password,balance\r\nAnn,swordfish99,-2.25\r\n");
});
