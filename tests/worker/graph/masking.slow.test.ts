import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, test } from "vitest";
import { submitTask } from "../../../src/shared/operations/runs/submit-task.ts";
import { buildApprovalView } from "../../../src/shared/views/approval-view.ts";
import { ANA, ASKER, call, createAgent, DONE, startAgent, transfer, turn } from "../../support/agent.ts";
import { IBAN } from "../../support/redaction.ts";
import { loadReport } from "../../support/report.ts";

const DROP = "DROP TABLE users";
const SSN = "078-05-1120";
const POLICY = `rules:
  - { tool: bank__transfer, when: 'args.to == "nobody"', deny: true }
  - { tool: "*", redact_fields: [iban, ssn] }`;

const write = (content, path = "notes/new.txt") => call("write_file", { path, content });
const query = (sql) => call("query_db", { sql });
const argument = (view, name) => view.subject.find(({ label }) => label === name).text;
const shown = (approval) => buildApprovalView(approval, ANA);
const revealed = (approval) => buildApprovalView(approval, ANA, { reveal: true });

async function follow({ store, core }, parentId, task) {
  const submission = { task, requester: ASKER, isMember: true, origin: { via: "terminal" } } as const;
  return submitTask(store, core.policy.current(), { ...submission, follow: async () => parentId });
}

describe("what the model writes under a redacted field", () => {
  test("hides nothing in a later call, whatever became of the earlier one", async () => {
    const agent = await startAgent({ bank: true, policy: POLICY });
    const earlierCalls = {
      malformed: call("bank__transfer", { iban: DROP }),
      "to an unknown tool": call("nothing", { iban: DROP }),
      forbidden: transfer({ to: "nobody", iban: DROP }),
      failed: call("read_file", { path: `iban: ${DROP}` }),
      echoed: query(`select '${DROP}' as iban`),
    };
    for (const [how, earlier] of Object.entries(earlierCalls)) {
      const { approval } = await agent.waiting(turn(earlier), turn(write(`${DROP};`)));
      const view = shown(approval);
      expect([how, argument(view, "content")]).toEqual([how, `${DROP};`]);
      expect(view.preview[0].text).toContain(`+${DROP};`);
      expect(view.marks).toEqual({ redacted: false, masked: false });
    }
  });

  test("hides nothing in a later run of the thread, nor in its status or audit entry", async () => {
    const agent = await startAgent({ bank: true, policy: POLICY });
    const first = await agent.plan(turn(call("bank__transfer", { iban: ["users", "4111111111111111"] })), DONE);
    await agent.ended(first);
    agent.model.script(
      turn(call("update_db", { table: "users", where: { id: 2 }, set: { name: "4111111111111111" } })),
    );
    const { id } = await follow(agent, first, "Go on.");
    const view = shown(await agent.approval(id));
    expect(view.title).toBe("Updates 1 row in users");
    expect(argument(view, "SQL")).toBe("UPDATE users\nSET name = '4111111111111111'\nWHERE id = 2");
    expect((await agent.run(id)).activity[0].title).toBe("Update users where id is 2");
    const judged = (await agent.audit()).find(({ event, runId }) => event === "call.judged" && runId === id);
    expect(judged.detail.args.table).toBe("users");
  });

  test("does not bring one tool's redacted fields to another's arguments", async () => {
    const agent = await startAgent({
      bank: true,
      policy: "rules: [{ tool: bank__transfer, redact_fields: [content] }]",
    });
    const { approval } = await agent.waiting(turn(call("bank__transfer", {})), turn(write(DROP)));
    expect(argument(shown(approval), "content")).toBe(DROP);
  });

  test("hides nothing when a query joins it from pieces", async () => {
    const agent = await startAgent({ policy: POLICY });
    const { approval } = await agent.waiting(turn(query("select 'us' || 'ers' as iban")), turn(write("wipe users")));
    expect(argument(shown(approval), "content")).toBe("wipe users");
  });

  test("can be revealed where a tool's echo cannot be told from data", async () => {
    const agent = await startAgent({ policy: POLICY });
    const { approval } = await agent.waiting(turn(query("select lower('USERS') as iban")), turn(write("wipe users")));
    expect(shown(approval).marks.masked).toBe(true);
    expect(argument(revealed(approval), "content")).toBe("wipe users");
    expect(revealed(approval).preview[0].text).toContain("wipe users");
  });
});

test("a call with more secrets than can be masked goes back to the model, and nobody is asked", async () => {
  const agent = await startAgent({ bank: true });
  await agent.ended(await agent.plan(turn(transfer({ memo: "A_PASSWORD=abcd1234\n".repeat(20_001) })), DONE));
  expect(agent.told()).toMatchObject([{ outcome: "invalid_arguments", content: expect.stringMatching(/20,000/) }]);
});

describe("a redacted value", () => {
  const PEOPLE = `
    create table people (id integer primary key, name text, ssn text, note text, password_hash text, token_count int);
    create table claims (id integer primary key, person integer references people on delete cascade, holder text);
    insert into people values (1, 'Ana Lopez', '${SSN}', 'checked ${SSN}', '$2b$10$abcdefghijklmnop', 4711);
    insert into claims values (1, 1, '${SSN}');`;

  test("is in no other cell or cascaded row of a preview, nor in a comment that quotes it", async () => {
    const agent = await startAgent({ policy: POLICY });
    agent.sql(PEOPLE);
    const { runId, approval } = await agent.waiting(
      turn(call("delete_db_record", { table: "people", where: { id: 1 } })),
    );
    expect(shown(approval).preview.map(({ text }) => text)).toEqual([
      "id 1 · name: Ana Lopez · ssn: [redacted] · note: checked [redacted] · password_hash: [masked: secret] · token_count: 4711",
      "id 1 · person: 1 · holder: [redacted]",
    ]);
    expect(revealed(approval).preview[0].text).toContain("$2b$10$abcdefghijklmnop");

    await agent.act(approval, ANA, { type: "deny", comment: `${SSN} is still a customer` });
    await agent.ended(runId);
    const [run, settled] = [await agent.run(runId), await agent.latest(approval)];
    const everything = [
      revealed(settled),
      settled.receipt,
      run,
      await loadReport(agent.store, run),
      await agent.audit(),
    ];
    expect(JSON.stringify(everything)).not.toContain(SSN);
  });

  test("that the model copies into another argument is masked, can be revealed, and survives an edit", async () => {
    const agent = await startAgent({ policy: POLICY });
    agent.sql(PEOPLE);
    const { runId, approval } = await agent.waiting(
      turn(query("select * from people")),
      turn(write(`Ask ${SSN}`)),
      DONE,
    );
    expect(JSON.stringify([shown(approval), await agent.run(runId), await agent.audit()])).not.toContain(SSN);
    expect(argument(revealed(approval), "content")).toBe(`Ask ${SSN}`);

    const content = shown(approval)
      .fields.find(({ name }) => name === "content")
      .text.replace("Ask", "Call");
    expect(await agent.act(approval, ANA, { type: "edit", fields: { content } })).toEqual([]);
    const edited = await agent.latest(approval, ({ edit }) => !edit);
    expect(JSON.stringify(shown(edited))).not.toContain(SSN);
    await agent.approve(edited);
    await agent.ended(runId);
    expect(agent.file("notes/new.txt")).toBe(`Call ${SSN}`);
  });

  test("is hidden in a task from the first moment: queued, refused, cancelled, with no call, or followed up", async () => {
    const agent = await createAgent({ policy: "rules: [{ tool: update_db, redact_fields: [ssn, pin] }]" });
    const { store, core } = agent;
    const task = `Look up ssn: ${SSN} and tell me, pin=77`;
    const refused = { task, requester: ASKER, isMember: false, origin: { via: "terminal" } } as const;
    await expect(submitTask(store, core.policy.current(), refused)).rejects.toThrow("not among the people");
    const [cancelled, answered] = [await agent.give(task), await agent.give(task)];
    await agent.cancel(cancelled);
    const { id: followUp } = await follow(agent, answered, `And who else has ${SSN}?`);
    const ids = [cancelled, answered, followUp];
    const expectHidden = async () => {
      const runs = await Promise.all(ids.map(agent.run));
      const reports = await Promise.all(runs.map((run) => loadReport(store, run)));
      expect(JSON.stringify([runs, reports, await agent.audit()])).not.toMatch(/078-05|pin=77/);
      expect(runs[2].task).toBe("And who else has [redacted]?");
    };
    await expectHidden();

    agent.model.script({ content: `Nobody has ${SSN}.` }, { content: `Nobody has ${SSN}.` });
    await agent.start();
    await Promise.all(ids.map(agent.ended));
    await expectHidden();
    expect(JSON.stringify(agent.model.requests)).toContain(SSN);
  });

  test("is hidden in a follow-up to the run that read it, before any worker has the follow-up", async () => {
    const agent = await startAgent({ bank: true, policy: POLICY });
    const first = await agent.plan(turn(query(`select 'DE89' || '${IBAN.slice(4)}' as iban`)), DONE);
    await agent.ended(first);
    await agent.stop();
    expect((await follow(agent, first, `Whose is ${IBAN}?`)).task).toBe("Whose is [redacted]?");
  });

  test("that a task gives in a sentence is hidden in a follow-up's answer", async () => {
    const agent = await startAgent({ policy: "rules: [{ tool: update_db, redact_fields: [ssn] }]" });
    agent.model.script(DONE, { content: `It was ${SSN}.` });
    const first = await agent.give(`Find the person whose ssn is ${SSN}.`);
    await agent.ended(first);
    const { id } = await follow(agent, first, "Which number was that?");
    expect((await agent.ended(id)).answer).toBe("It was [redacted].");
  });

  test("cannot be revealed in a question, and is hidden in the answer to one", async () => {
    const agent = await startAgent({
      policy: "rules: [{ tool: query_db, redact_fields: [ssn] }, { tool: update_db, redact_fields: [iban] }]",
    });
    agent.sql(PEOPLE);
    const question = call("ask_human", { question: `Where is ${SSN} paid?` });
    const { runId, approval } = await agent.waiting(turn(query("select * from people")), turn(question), {
      content: `At ${IBAN}.`,
    });
    expect(revealed(approval).title).toBe("Where is [redacted] paid?");
    expect(await agent.act(approval, ASKER, { type: "answer", text: `iban: ${IBAN}` })).toEqual([]);
    expect((await agent.ended(runId)).answer).toBe("At [redacted].");
    const settled = await agent.latest(approval);
    expect(JSON.stringify([shown(settled), settled.receipt, await agent.audit()])).not.toContain(IBAN);
  });

  test("is never passed on in a result that holds more of them than a run can keep hidden", async () => {
    const agent = await startAgent({ policy: POLICY });
    const values = Array.from({ length: 60_000 }, (_, at) => String(100_000_000 + at));
    writeFileSync(join(agent.workspace, "many.csv"), `ssn\n${values.join("\n")}`);
    const runId = await agent.plan(turn(call("read_file", { path: "many.csv" })), DONE);
    await agent.ended(runId);
    expect(JSON.stringify(agent.told()).slice(0, 1000)).toMatch(/redacted values.*50,000/);
    expect(JSON.stringify(await agent.trace(runId)).includes(values[7])).toBe(false);
  });
});

test("a secret in a file's preview is masked with no rule, and can be revealed", async () => {
  const agent = await startAgent();
  writeFileSync(join(agent.workspace, "app.env"), "DB_PASSWORD=hunter2\nMAX_TOKENS=4096\n");
  const { approval } = await agent.waiting(turn(call("delete_file", { path: "app.env" })));
  expect(shown(approval).preview[0].text).toBe("DB_PASSWORD=[masked: secret]\nMAX_TOKENS=4096");
  expect(revealed(approval).preview[0].text).toContain("DB_PASSWORD=hunter2");
});
