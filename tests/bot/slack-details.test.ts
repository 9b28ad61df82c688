import { expect, test, vi } from "vitest";
import { lexMarkdown } from "../../src/bot/markdown/lex.ts";
import { decodeSlackText } from "../../src/bot/slack/decode-text.ts";
import { createThreadStatus } from "../../src/bot/slack/thread-status.ts";

test("a date and a group without a label are put in words", () => {
  expect(decodeSlackText("<!subteam^S0FIN> by <!date^1767225600^{date} at {time}|Jan 1>", "U0BOT")).toBe(
    "@group (S0FIN) by Jan 1 (2026-01-01T00:00:00Z)",
  );
});

test("italic and struck text are read beside Japanese", () => {
  expect([...lexMarkdown("*「重要」*です~~「旧」~~です")]).toMatchObject([
    { tokens: [{ type: "em" }, { text: "です" }, { type: "del" }, { text: "です" }] },
  ]);
});

test("a thread's status is renewed until its run ends", async ({ onTestFinished }) => {
  vi.useFakeTimers();
  onTestFinished(() => void vi.useRealTimers());
  const shown: string[] = [];
  const slack = { agents: { sessions: { setStatus: async ({ status }: { status: string }) => shown.push(status) } } };
  const run = { id: "run_1", state: { status: "running" } as object };
  const show = createThreadStatus(slack as never, console as never, async () => run as never);
  await show(run as never, { channel: "C1", threadTs: "1.0" });
  await vi.advanceTimersByTimeAsync(119_000);
  run.state = { status: "completed", answer: "" };
  await vi.advanceTimersByTimeAsync(600_000);
  expect(shown).toEqual(["processing", "processing", "active"]);
});
