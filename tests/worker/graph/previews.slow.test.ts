import { readFileSync, rmSync, symlinkSync, writeFileSync } from "node:fs";
import { createRequire } from "node:module";
import { join } from "node:path";
import { describe, expect, test } from "vitest";
import { buildApprovalContent } from "../../../src/shared/views/approval-content.ts";
import { call, DONE, Q1, startAgent, turn } from "../../support/agent.ts";
import { scratchFolder } from "../../support/scratch.ts";
import { askedAgain } from "./previews.setup.ts";

const textOf = (exhibits) => exhibits.map(({ label, text }) => `${label}\n${text}`).join("\n");

test("a call that would fail or touch nothing bothers nobody", async () => {
  const agent = await startAgent();
  const calls = [
    call("delete_file", { path: "nowhere.csv" }),
    call("delete_file", { path: "../policy.yaml" }),
    call("write_file", { path: Q1, content: agent.file(Q1) }),
    call("delete_db_record", { table: "users", where: { id: 99 } }),
    call("update_db", { table: "users", where: { id: 1 }, set: { email: "bob@example.com" } }),
  ];
  for (const each of calls) {
    const runId = await agent.plan(turn(each), DONE);
    await agent.ended(runId);
    expect(await agent.outcomes(runId)).toEqual(["tool_error"]);
    expect(await agent.steps(runId, "wait")).toEqual([]);
  }
});

describe("a target that changed during the wait", () => {
  test("is put to people again, for rows", async () => {
    const agent = await startAgent();
    const deletion = call("delete_db_record", { table: "users", where: { status: "inactive" } });
    const waiting = await agent.waiting(turn(deletion), DONE);
    agent.sql("update users set status = 'inactive' where id = 5");
    const again = await askedAgain(agent, waiting);
    expect(agent.sql("select id from users order by id")).toEqual([1, 2, 3, 4, 5]);
    agent.sql("update users set name = 'Not matched' where id = 1");
    await agent.approve(again);
    await agent.ended(waiting.runId);
    expect(agent.sql("select id from users order by id")).toEqual([1, 2, 3]);
  });

  test("is put to people again, for the published filesystem server's edit_file", async () => {
    const folder = scratchFolder();
    const path = join(folder, "prices.txt");
    writeFileSync(path, "price: 10\n");
    const program = createRequire(import.meta.url).resolve("@modelcontextprotocol/server-filesystem/dist/index.js");
    const preview = '{ dry_run: { dryRun: true }, tool: files__read_text_file, args: { path: "{{ args.path }}" } }';
    const agent = await startAgent({
      mcpServers: { files: { command: process.execPath, args: [program, folder], trusted: true } },
      policy: `rules: [{ tool: files__edit_file, require_approval: true, preview: ${preview} }]`,
    });
    const edit = call("files__edit_file", { path, edits: [{ oldText: "price: 10", newText: "price: 12" }] });
    const waiting = await agent.waiting(turn(call("files__read_text_file", { path }), edit), DONE);
    expect(await agent.outcomes(waiting.runId)).toEqual(["ok"]);
    expect(textOf(buildApprovalContent(waiting.approval).preview)).toContain("-price: 10\n+price: 12");

    writeFileSync(path, "price: 10\ntax: 2\n");
    const again = await askedAgain(agent, waiting);
    expect(readFileSync(path, "utf8")).toBe("price: 10\ntax: 2\n");
    await agent.approve(again);
    await agent.ended(waiting.runId);
    expect(readFileSync(path, "utf8")).toBe("price: 12\ntax: 2\n");
  });

  test("is put to people under its real name, if it became a link", async () => {
    const agent = await startAgent();
    const waiting = await agent.waiting(turn(call("write_file", { path: "tmp/export.log", content: "x" })));
    rmSync(join(agent.workspace, "tmp/export.log"));
    symlinkSync(join(agent.workspace, Q1), join(agent.workspace, "tmp/export.log"));
    expect((await askedAgain(agent, waiting)).request.call.args.path).toBe(Q1);
    expect(agent.file(Q1)).toContain("January");
  });

  test("goes back to the planner, if it is gone", async () => {
    const agent = await startAgent();
    const { runId, approval } = await agent.waiting(turn(call("delete_file", { path: Q1 })), DONE);
    rmSync(join(agent.workspace, Q1));
    await agent.approve(approval);
    await agent.ended(runId);
    expect(await agent.outcomes(runId)).toEqual(["tool_error"]);
    expect(await agent.steps(runId, "wait")).toHaveLength(1);
  });
});
