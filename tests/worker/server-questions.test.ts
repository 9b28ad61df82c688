import { expect, test } from "vitest";
import { ANA } from "../support/agent.ts";
import { createAsking, DETAILS, SURE, YES } from "./server-questions.setup.ts";

test("a call that is sent again with its input is one call, under one approval, claim and receipt", async () => {
  const world = await createAsking("modern over HTTP");
  await world.start("worker");
  const args = { rounds: [{ sure: SURE }, { details: DETAILS }] };
  const { runId, approval, question } = await world.asked(args);
  expect(await world.act(question, ANA, YES)).toEqual([expect.stringContaining("the person who started the run")]);
  expect(await world.answer(question)).toEqual([]);

  const form = await world.approval(runId, question);
  expect(await world.answer(form, { type: "answer", fields: [["ana"], ["500"]] })).toEqual([
    "Enter an email address.",
    "Enter a whole number, 1 to 100.",
  ]);
  await world.answer(form, { type: "answer", fields: [["ana@example.com"], [" 7 "], [], ["open-sesame"]] });
  expect((await world.ended(runId)).status).toBe("completed");

  const content = { email: "ana@example.com", amount: 7, speed: "slow", password: "open-sesame" };
  expect(world.events("call").map(({ round, args, key, responses }) => [round, args, key, responses])).toEqual([
    [0, args, `${runId}-1`, undefined],
    [1, args, `${runId}-1`, { sure: { action: "accept", content: { sure: true } } }],
    [2, args, `${runId}-1`, { details: { action: "accept", content } }],
  ]);
  const audit = await world.audit();
  const count = (name) => audit.filter(({ event }) => event === name).length;
  expect([count("call.claimed"), count("approval.executed")]).toEqual([1, 1]);
  expect((await world.latest(approval)).aftermath).toEqual({ type: "done" });
  expect(world.told()[0].content).toContain('"password":"[hidden]"');
  expect(JSON.stringify([world.model.requests, world.logs, audit, await world.trace(runId)])).not.toContain("sesame");
});
