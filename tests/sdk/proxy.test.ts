import { existsSync, readFileSync } from "node:fs";
import { describe, expect, test } from "vitest";
import { textOf } from "../support/sdk.ts";
import { until } from "../support/world.ts";
import { proxied } from "./proxy.setup.ts";

describe("in front of the published filesystem server", () => {
  test("a write waits for its approval and sends progress, while other calls go on", async () => {
    const { call, write, asked, reply, old, fresh } = await proxied();
    const progress = [];
    const writing = write({ onprogress: (update) => progress.push(update) });
    const card = await asked();
    expect(card.text).toMatch(/files__write_file[\s\S]*Signed off\./);
    expect(textOf(await call("read_text_file", { path: old }))).toBe("Grüße");

    await until(() => progress.length >= 2);
    const message = `Waiting for approval: ${(await reply(card.id)).url}`;
    expect(progress.slice(0, 2)).toEqual([0, 1].map((count) => ({ progress: count, message })));
    expect(existsSync(fresh)).toBe(false);

    await card.approve();
    expect(textOf(await writing)).toContain("Successfully wrote");
    expect(readFileSync(fresh, "utf8")).toBe("Signed off.");
    expect((await reply(card.id)).consumed_at).toBeDefined();
  });
});
