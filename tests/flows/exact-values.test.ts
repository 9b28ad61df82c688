import { createHmac } from "node:crypto";
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { fileURLToPath } from "node:url";
import { expect, test } from "vitest";
import { drawCard } from "../../src/bot/views/card.ts";
import { exportSignedAudit } from "../../src/shared/operations/audit/export-audit.ts";
import { verifyExport } from "../../src/shared/rules/audit/verify-export.ts";
import { call, DONE, startAgent, turn } from "../support/agent.ts";
import { scratchFolder } from "../support/scratch.ts";

const [EVEN, ODD] = ["9007199254740992", "9007199254740993"];
const RECORDS = fileURLToPath(new URL("../support/mcp-servers/records.mjs", import.meta.url));

test("a long id goes from a tool to the model, the card, the receipt and the next tools unchanged", async () => {
  const CALLS = join(scratchFolder(), "calls");
  const agent = await startAgent({
    mcpServers: { crm: { command: process.execPath, args: [RECORDS], env: { CALLS }, shared: true } },
    policy: `rules:
      - { tool: "crm__*", read_only: true, require_approval: false }
      - { tool: crm__drop, when: args.id == ${EVEN}, deny: true }
      - { tool: delete_db_record, auto_approve: true }`,
  });
  agent.sql(`CREATE TABLE big (id INTEGER PRIMARY KEY); INSERT INTO big VALUES (${EVEN}), (${ODD})`);
  const { runId, approval } = await agent.waiting(
    turn(call("crm__find")),
    turn(call("crm__drop", `{"id": ${ODD}}`)),
    turn(call("delete_db_record", `{"table": "big", "where": {"id": ${ODD}}}`)),
    DONE,
  );
  expect(agent.told()[0].content).toBe(`One record.\n\n{"structuredContent":{"id":${ODD}}}`);
  const offered = agent.model.requests.at(-1).tools.find((tool) => tool.function.name === "crm__drop");
  expect(offered.function.parameters.properties.id.maximum).toBeTypeOf("number");
  expect(JSON.stringify(drawCard(approval, { approvers: [], baseUrl: "http://localhost" }))).toContain(
    `"text":"${ODD}"`,
  );

  await agent.approve(approval);
  await agent.ended(runId);
  expect(await agent.outcomes(runId)).toEqual(["ok", "ok", "ok"]);
  expect(readFileSync(CALLS, "utf8")).toContain(`"arguments":{"id":${ODD}}`);
  expect(agent.sql("SELECT CAST(id AS TEXT) FROM big")).toEqual([EVEN]);

  const { receipt, salt } = await agent.latest(approval);
  expect(receipt.payload).toContain(`"args":{"id":${ODD}}`);
  expect(receipt.payload).toContain(createHmac("sha256", salt).update(`{"id":${ODD}}`).digest("hex"));
  const lines = [];
  await exportSignedAudit(agent.store, async (line) => void lines.push(line));
  expect(lines.join("")).toContain(`"args":{"id":${ODD}}`);
  await verifyExport(lines, agent.store.signer.jwks);
  const rounded = lines.map((line) => line.replace(`"args":{"id":${ODD}}`, `"args":{"id":${EVEN}}`));
  await expect(verifyExport(rounded, agent.store.signer.jwks)).rejects.toThrow("does not match its hash");
});
