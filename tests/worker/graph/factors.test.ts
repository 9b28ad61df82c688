import { describe, expect, test } from "vitest";
import { REFUSAL_MESSAGES } from "../../../src/shared/rules/approvals/refusal.ts";
import { ANA, BEN, factorsIn } from "../../support/factors.ts";
import { startWorld, until } from "../../support/world.ts";

test("a passkey's vote outlasts an edit that is not taken, and the call runs on a sound receipt", async () => {
  const world = await startWorld({ policy: "rules: [{ tool: delete_file, require: passkey, min_approvals: 2 }]" });
  const { addPasskey, vote, optionsFor, current } = factorsIn(world);
  const [anas, bens] = [await addPasskey(ANA), await addPasskey(BEN)];
  const runId = await world.task("delete tmp/export.log");
  const asked = await world.approval(runId);
  await vote(asked, ANA, anas.get(await optionsFor(ANA, asked)));
  await vote(asked, BEN, undefined, { type: "edit", fields: { path: "no/such/file" } });
  await until(async () => (await current(asked)).editRefused);
  expect(await vote(await current(asked), BEN, bens.get(await optionsFor(BEN, asked)))).toBe("counted");
  expect((await world.ended(runId)).status).toBe("completed");
  expect(world.file("tmp/export.log")).toBeUndefined();
});

describe("without a factor", () => {
  test("an edit or a request for changes is taken, and no call runs by it", async () => {
    const rules = [
      { tool: "delete_file", when: 'args.path.startsWith("reports/")', require: "totp" },
      { tool: "delete_file", auto_approve: true },
    ];
    const world = await startWorld({ policy: JSON.stringify({ rules }) });
    const { vote, current } = factorsIn(world);
    const runId = await world.task("delete reports/q1_sales.csv");
    const asked = await world.approval(runId);
    expect(await vote(asked, ANA, undefined, { type: "edit", fields: { path: "tmp/export.log" } })).toBe("counted");
    await until(async () => (await current(asked)).request.call.editedBy);
    const edited = await current(asked);
    expect(await vote(edited, ANA)).toBe(REFUSAL_MESSAGES.needs_factor);
    expect(await vote(edited, ANA, undefined, { type: "request_changes", note: "Leave both." })).toBe("counted");
    await world.ended(runId);
    for (const path of ["reports/q1_sales.csv", "tmp/export.log"]) expect(world.file(path)).toBeDefined();
  });
});
