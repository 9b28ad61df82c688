import { linkSync, symlinkSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { whyForbidden } from "../../../src/shared/rules/approvals/gates.ts";
import { call, DONE, Q1, startAgent, turn } from "../../support/agent.ts";
import { policyOf, rules } from "../../support/policy.ts";

const REVIEW = "tool: [search_files, list_files, read_file, query_db], require_approval: false, review_result: true";
const denying = (path, tool = '"*"') => `tool: ${tool}, paths: ["${path}"], deny: true`;
const isWithheld = (approval, ...lines) => Boolean(whyForbidden(approval, policyOf(rules(...lines, REVIEW))));
const review = (tool, args, output) => ({
  request: { kind: "result_review", call: { tool, args, free: true, earlierArgs: [] }, output, failed: false },
});

test("a held result is withheld once the policy denies something in it, under any of its names", async () => {
  const agent = await startAgent({ policy: rules(REVIEW) });
  symlinkSync("reports", join(agent.workspace, "shortcut"));
  linkSync(join(agent.workspace, Q1), join(agent.workspace, "copy.csv"));

  for (const planned of [call("read_file", { path: Q1 }), call("list_files"), call("search_files", { query: "q1" })]) {
    const { approval } = await agent.waiting(turn(planned));
    const paths = ["reports/**", "shortcut/*.csv", "copy.csv", "elsewhere/**"];
    expect(paths.map((path) => isWithheld(approval, denying(path)))).toEqual([true, true, true, false]);
  }
  const query = await agent.waiting(turn(call("query_db", { sql: "SELECT * FROM users" })));
  expect(isWithheld(query.approval, 'tool: "*", tables: [users], deny: true')).toBe(true);
  expect(isWithheld(query.approval, 'tool: "*", tables: [orders], deny: true')).toBe(false);

  const { runId, approval } = await agent.waiting(turn(call("search_files", { query: "January" })), DONE);
  expect(approval.request.output).toContain("14400");
  agent.setPolicy(rules(denying("reports/**"), REVIEW));
  await agent.approve(approval);
  expect(await agent.ended(runId)).toMatchObject({ status: "denied", answer: expect.stringMatching(/withheld/) });
  expect(JSON.stringify(agent.model.requests)).not.toContain("14400");
});

test("a search is judged by the files that it found, even if its result was clipped", () => {
  const matches = [{ path: "a.txt", line: 1, text: '{"path":"quoted/a"}' }, { path: 'pay/"b".txt' }, { path: "c.txt" }];
  const held = review("search_files", { query: "a" }, JSON.stringify({ matches }).slice(0, -6));
  expect(isWithheld(held, denying("pay", "read_file"))).toBe(true);
  expect(isWithheld(held, denying("pay", "search_files"))).toBe(true);
  expect(isWithheld(held, `tool: read_file, when: 'args.path.startsWith("pay/")', deny: true`)).toBe(true);
  expect(isWithheld(held, "tool: read_file, deny: true")).toBe(true);
  expect(isWithheld(held, denying("pay", "write_file"))).toBe(false);
  expect(isWithheld(held, denying("quoted"))).toBe(false);
});

test("a listing is withheld only for what a new listing would leave out", () => {
  const entries = [{ path: "docs/pay/a.txt", type: "file", size: 1 }];
  const held = review("list_files", { path: "docs" }, JSON.stringify({ path: "docs", entries }));
  const onlyDocs = `tool: list_files, when: 'args.path == "docs"', require_approval: false, review_result: true`;
  expect(isWithheld(held, denying("docs/pay", "list_files"))).toBe(true);
  expect(isWithheld(held, denying("docs/pay", "read_file"))).toBe(false);
  expect(isWithheld(held, onlyDocs, "tool: list_files, deny: true")).toBe(false);
});
