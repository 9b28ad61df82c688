import { expect, test } from "vitest";
import { lastPrompt, Q1 } from "../../support/bot.ts";
import { until } from "../../support/world.ts";
import { runOf, withModel } from "./talking.setup.ts";

test("a mention gets its thread and its file, and the answer can have a file", async () => {
  const world = await withModel();
  const { slack, model } = world;
  slack.users.U0ASKER.tz = "Asia/Tokyo";
  const { ts: threadTs } = await slack.post({ user: "U0DAN", text: "Order 7 came broken, <@U0BEN>" });
  model.script({ calls: [{ tool: "send_file", args: { path: Q1 } }] });
  const files = [slack.files.add("orders.csv", "id\n7\n")];
  const text = "refund this, and tell <#C0APPROVALS|>";
  const runId = await runOf(world, await slack.mention({ user: "U0ASKER", text, threadTs, with: { files } }));
  await world.answer(runId);

  const [system, task] = model.requests[0].messages.map(({ content }) => String(content));
  expect(system).toMatch(/from "Asker".*Asia\/Tokyo.*Today is \w+day, \d{4}-/s);
  expect(task).toMatch(/^refund this, and tell #approvals\n/);
  expect(JSON.parse(task.split("\n").at(-1) ?? "")).toMatchObject({
    thread: [{ from: "Dan", text: "Order 7 came broken, @Ben" }],
    files: [`uploads/${runId}/orders.csv`],
  });
  expect(world.file(`uploads/${runId}/orders.csv`)).toBe("id\n7\n");
  const sent = await until(() => slack.files.shared()[0]);
  expect([sent.name, sent.threadTs, String(sent.bytes)]).toEqual(["q1_sales.csv", threadTs, world.file(Q1)]);
  expect(lastPrompt(world)).not.toContain("month,region");
  expect(await world.store.redis.keys("*transfer*")).toEqual([]);
});
