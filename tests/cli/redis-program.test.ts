import { mkdirSync, writeFileSync } from "node:fs";
import { delimiter, join } from "node:path";
import { expect, onTestFinished, test, vi } from "vitest";
import { chooseRedisProgram, describeFailedStart } from "../../src/cli/wiring/redis-program.ts";
import { scratchFolder } from "../support/scratch.ts";

/** As the real programs begin their files. */
const HEADERS = {
  "Redis 7": "REDIS0010\xfa\tredis-ver\x067.0.15\xfa",
  "Redis 8": "REDIS0014\xfa\tredis-ver\x058.8.0\xfa",
  Valkey: "VALKEY080\xfa\nvalkey-ver\x059.1.0\xfa",
};
const PROGRAMS = {
  redis6: ["redis-server", "Redis server v=6.2.6"],
  redis7: ["redis-server", "Redis server v=7.0.15"],
  redis8: ["redis-server", "Redis server v=8.8.0"],
  valkey: ["valkey-server", "Valkey server v=9.1.0"],
  valkeyAsRedis: ["redis-server", "Valkey server v=9.1.0"],
};

function install(installed: string[], writer?: string) {
  const folder = scratchFolder();
  for (const name of installed) {
    mkdirSync(join(folder, name));
    writeFileSync(join(folder, name, PROGRAMS[name][0]), `#!/bin/sh\necho ${PROGRAMS[name][1]}\n`, { mode: 0o755 });
  }
  vi.stubEnv("PATH", installed.map((name) => join(folder, name)).join(delimiter));
  // The next file looks for programs as it is loaded, which is before a stub is undone for it.
  onTestFinished(() => void vi.unstubAllEnvs());
  mkdirSync(join(folder, "appendonlydir"));
  if (writer) writeFileSync(join(folder, "appendonlydir/appendonly.aof.1.base.rdb"), HEADERS[writer], "latin1");
  return folder;
}

test.each([
  [["valkey"], undefined, "valkey"],
  [["valkey", "redis7"], undefined, "redis7"],
  [["redis7", "valkey"], "Valkey", "valkey"],
  [["valkeyAsRedis", "redis7"], "Redis 7", "redis7"],
  [["redis7", "redis8"], "Redis 8", "redis8"],
  [["valkey"], "Redis 7", "valkey"],
])("of %j, for the data of %s, %s is chosen", (installed, writer, chosen) => {
  const folder = install(installed, writer);
  expect(chooseRedisProgram(folder)).toBe(join(folder, chosen, PROGRAMS[chosen][0]));
});

test("Redis 6 is not started on a later version's data, which it would pass over", () => {
  expect(() => chooseRedisProgram(install(["redis6"], "Redis 7"))).toThrow("Redis 6.2.6 cannot load the data");
});

test.each([
  ["Valkey", "Bad file format reading the append only file", /^Redis 7.0.15 cannot load .* Valkey 9.1.0 wrote/],
  ["Redis 7", "Bad file format reading the append only file", /\(Bad file format.*damaged.*holdpoint restore/],
  ["Redis 7", "Failed opening Unix socket", /\(Failed opening Unix socket\).*REDIS_URL/],
])("a failed start on the data of %s gives its cause: %s", (writer, cause, said) => {
  const folder = install(["redis7"], writer);
  const log = `1:M # WARNING Memory overcommit must be enabled!\n1:M # ${cause}\n1:M * Bye\n`;
  expect(describeFailedStart(chooseRedisProgram(folder), folder, log)).toMatch(said);
});
