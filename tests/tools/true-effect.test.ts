import { afterAll, beforeAll, describe, test } from "vitest";
import { lacks } from "../support/needs.ts";
import { type Postgres, startPostgres } from "../support/postgres.ts";
import { withPostgres, withSqlite } from "./databases.ts";
import { checkEffectsAgainstDumps } from "./true-effect.ts";

const RUNS = { seed: Number(process.env.SEED ?? 1), numRuns: Number(process.env.RUNS ?? 12) };

test(
  "on SQLite, a card's counts are those of two dumps",
  () => checkEffectsAgainstDumps("sqlite", withSqlite, RUNS),
  600_000,
);

describe.skipIf(lacks("postgres"))("on Postgres [needs postgres]", () => {
  let postgres: Postgres;
  beforeAll(async () => {
    postgres = await startPostgres();
  });
  afterAll(() => postgres.stop());

  test(
    "a card's counts are those of two dumps",
    () => checkEffectsAgainstDumps("postgres", (schema) => withPostgres(postgres, schema), RUNS),
    600_000,
  );
});
