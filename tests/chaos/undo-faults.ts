import { existsSync, mkdirSync, readFileSync, rmSync } from "node:fs";
import { join } from "node:path";
import Database from "libsql";
import { REVERSIBLE } from "./plan.ts";
import type { Fault, Scene } from "./scene.ts";
import type { Stage } from "./stage.ts";
import { after, waitFor } from "./wait.ts";

/** The preload kills the first worker that comes to such a moment and finds a file of that name. */
const MOMENTS = ["die-before-saving", "die-after-saving", "die-after-commit"];
/** Three kills may each keep a run waiting for its lease, its job and a file's lock. */
const ANSWER_WITHIN_MS = 240_000;

/** A number in a file or a row, and a bundled tool's call that raises it. Making that call twice would show. */
interface Counter {
  create(stage: Stage, name: string): void;
  read(stage: Stage, name: string): unknown;
  raise(name: string): { tool: string; args: object };
  before: unknown;
  raised: unknown;
}

const pathOf = (name: string) => `.holdpoint/workspace/${name}.txt`;

const inFile: Counter = {
  create(stage, name) {
    mkdirSync(join(stage.folder, ".holdpoint/workspace"), { recursive: true });
    stage.write(pathOf(name), "count: ");
  },
  read: (stage, name) => readFileSync(join(stage.folder, pathOf(name)), "utf8"),
  raise: (name) => ({ tool: "edit_file", args: { path: `${name}.txt`, edits: [{ old: "count: ", new: "count: |" }] } }),
  before: "count: ",
  raised: "count: |",
};

function withDatabase<T>(stage: Stage, work: (database: Database.Database) => T) {
  const database = new Database(join(stage.folder, ".holdpoint/sample.db"), { timeout: 60_000 });
  try {
    return work(database);
  } finally {
    database.close();
  }
}

const inRow: Counter = {
  create: (stage, name) =>
    withDatabase(stage, (database) =>
      database.exec(`CREATE TABLE IF NOT EXISTS counters (name TEXT PRIMARY KEY, count INTEGER);
        INSERT INTO counters VALUES ('${name}', 0)`),
    ),
  read: (stage, name) =>
    withDatabase(
      stage,
      (database) => database.prepare("SELECT count FROM counters WHERE name = ?").pluck().all(name)[0],
    ),
  raise: (name) => ({
    tool: "change_db",
    args: { sql: `UPDATE counters SET count = count + 1 WHERE name = '${name}'` },
  }),
  before: 0,
  raised: 1,
};

export const killDuringFileChanges = killDuringChanges(inFile, "file");
export const killDuringRowChanges = killDuringChanges(inRow, "row");

/** Raises three counters and undoes that. A worker dies at each moment of the changes, and again of their undos. */
function killDuringChanges(counter: Counter, kind: string): Fault {
  return async (scene) => {
    const { stage, model } = scene;
    const names = MOMENTS.map((_, at) => `${REVERSIBLE}-${kind}-${at}`);
    const requireState = (expected: unknown, when: string) => {
      for (const name of names) {
        const found = counter.read(stage, name);
        if (found === expected) continue;
        const text = `${name} is ${JSON.stringify(found)} after its ${when}`;
        stage.lapses.push({ check: "changes not made once, or not undone", text });
      }
    };
    for (const name of names) {
      counter.create(stage, name);
      model.reversible.set(name, [counter.raise(name)]);
    }
    const changes = await runWithKills(
      scene,
      names.map((name) => `raise ${name}`),
    );
    requireState(counter.raised, "change");
    const undos = await runWithKills(
      scene,
      changes.runIds.map((runId) => `undo ${runId}`),
    );
    requireState(counter.before, "undo");
    return changes.struck && undos.struck;
  };
}

/**
 * Raises one counter in a file and one in a row three times each, on one card, and undoes that. A worker dies at each
 * moment of the batch. Every call counts on the ones before it, so one that is lost, repeated or out of order shows.
 */
export const killDuringBatch: Fault = async (scene) => {
  const { stage, model } = scene;
  const name = `${REVERSIBLE}-batch`;
  const requireState = (expected: unknown[], when: string) => {
    const found = JSON.stringify([inFile.read(stage, name), inRow.read(stage, name)]);
    if (found === JSON.stringify(expected)) return;
    stage.lapses.push({ check: "changes not made once, or not undone", text: `${name} is ${found} after its ${when}` });
  };
  for (const counter of [inFile, inRow]) counter.create(stage, name);
  model.reversible.set(
    name,
    Array(3)
      .fill([inFile.raise(name), inRow.raise(name)])
      .flat(),
  );
  const { runIds, struck } = await runWithKills(scene, [`raise ${name}`]);
  requireState(["count: |||", 3], "change");
  await runWithKills(
    scene,
    runIds.map((runId) => `undo ${runId}`),
    [],
  );
  requireState([inFile.before, inRow.before], "undo");
  return struck;
};

async function runWithKills({ stage, people }: Scene, commands: string[], moments = MOMENTS) {
  const orders = moments.map((moment) => stage.write(moment, ""));
  const replies = await Promise.all(commands.map((text, at) => people.command(at, text)));
  const runIds = replies.flatMap(({ body }) => /^Got it.*(run_\w+)/.exec(body?.text ?? "")?.[1] ?? []);
  await waitFor(() => runIds.every((id) => people.answered.has(id)), after(ANSWER_WITHIN_MS));
  const struck = !orders.some((order) => existsSync(order));
  for (const order of orders) rmSync(order, { force: true });
  return { runIds, struck };
}
