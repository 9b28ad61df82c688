import { join } from "node:path";
import { fileURLToPath } from "node:url";
import { expect, test } from "vitest";
import { RetryLater } from "../../../src/shared/store/redis/retry-later.ts";
import { scratchFolder } from "../../support/scratch.ts";
import { open, stdio } from "../../support/toolbox.ts";

/** A server that holds a lock, and a run that is using it. */
async function busyServer(timing = {}) {
  const folder = scratchFolder();
  const script = fileURLToPath(new URL("../../support/mcp-servers/projects.mjs", import.meta.url));
  const config = stdio("crm", [script], { EVENTS: join(folder, "events"), LOCK: join(folder, "lock") });
  const toolbox = open([{ config }], { timing });
  const run = (id) => {
    const [cancel, stop, steps] = [new AbortController(), new AbortController(), []];
    const record = async (more) => void steps.push(...more);
    const trace = { run: { id, state: { status: "running" } }, steps, record, cancelled: cancel.signal };
    return { ...toolbox.forRun(trace, stop.signal, () => false), cancel, stop };
  };
  const holder = run("holder");
  await holder.list();
  await holder.call("crm__select", { project: "beta" });
  return { toolbox, run, holder };
}

test("a wait for a turn runs out, and leaves the tool list and the other run as they were", async () => {
  const { run, holder } = await busyServer({ turnMs: 100 });
  const waiter = run("waiter");
  expect(await waiter.call("crm__show", {})).toEqual({ type: "unsent", text: expect.stringMatching(/kept it busy/) });
  const listed = (await waiter.list()).filter(({ bundled }) => !bundled).map(({ name }) => name);
  expect(listed).toEqual(["crm__select", "crm__show", "crm__purge"]);
  expect(await holder.call("crm__show", {})).toMatchObject({ text: "show in beta" });
});

test("a cancellation or a shutdown ends a wait for a turn, and the next run gets it", async () => {
  const { toolbox, run, holder } = await busyServer();
  const [cancelled, stopped, next] = ["cancelled", "stopped", "next"].map(run);
  const calls = [cancelled, stopped, next].map(({ call }) => call("crm__show", {}).catch((error) => error));
  await expect.poll(toolbox.log).toMatch(/take turns/);
  cancelled.cancel.abort(new Error("Cancelled."));
  stopped.stop.abort();
  expect(await calls[0]).toBe(cancelled.cancel.signal.reason);
  expect(await calls[1]).toBeInstanceOf(RetryLater);
  await holder.close();
  expect(await calls[2]).toMatchObject({ text: "show in production" });
});
