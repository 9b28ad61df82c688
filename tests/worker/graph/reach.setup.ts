import { call, DONE, startAgent, turn } from "../../support/agent.ts";
import { rules } from "../../support/policy.ts";

export const NFD = "Gehälter".normalize("NFD");
const SCHEMA = `
  CREATE TABLE staff (id INTEGER PRIMARY KEY, name TEXT);
  CREATE TABLE audit_log (id INTEGER PRIMARY KEY, staff INTEGER REFERENCES staff ON DELETE CASCADE, text TEXT);
  CREATE TABLE desks (id INTEGER PRIMARY KEY);
  CREATE VIEW recent AS SELECT * FROM audit_log;
  INSERT INTO staff VALUES (1, 'Ana'); INSERT INTO audit_log VALUES (1, 1, 'raised own pay'); INSERT INTO desks VALUES (1);`;
export const remove = (table) => call("delete_db_record", { table, where: { id: 1 } });
export const query = (sql) => call("query_db", { sql });

export async function startWith(...lines) {
  const agent = await startAgent({ policy: lines.length > 0 ? rules(...lines) : undefined });
  agent.sql(SCHEMA);
  return agent;
}

/** What the model is told of each call, when none of them waits. Each has a run, so that none stops another. */
export async function resultsOf(agent, ...calls) {
  const results = [];
  for (const each of calls) {
    await agent.ended(await agent.plan(turn(each), DONE));
    results.push(agent.told().at(-1));
  }
  return results;
}
