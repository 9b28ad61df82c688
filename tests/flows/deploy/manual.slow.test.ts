import { readdirSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { holdpoint, launchHoldpoint, MAIN, readyUrl } from "../../support/cli.ts";
import { lacks } from "../../support/needs.ts";
import { scratchFolder } from "../../support/scratch.ts";
import { startDocker } from "./docker-stand-in.ts";
import { replayDockerfile } from "./image.ts";
import { followManual, install } from "./manual.ts";

const whole = test.skipIf(lacks("redis-server"));

/** The archive that the manual made, and an export of today, are one unbroken trail. */
async function expectWholeTrail(project: string, folder: string, run: (script: string) => Promise<string>) {
  await run("holdpoint jwks > jwks.json; holdpoint audit export > rest.jsonl");
  const archives = readdirSync(join(project, folder)).filter((name) => name.startsWith("audit-"));
  expect(archives).toHaveLength(1);
  const files = [join(folder, archives[0]), "rest.jsonl"];
  const verified = await holdpoint(["audit", "verify", "--jwks", "jwks.json", ...files], { cwd: project });
  expect(verified).toMatchObject({ code: 0, stdout: expect.stringContaining("entries 1 to") });
}

whole("the operator's manual works on the private Redis [needs redis-server]", { timeout: 600_000 }, async () => {
  const installation = await install();
  const { project, bin } = installation;
  writeFileSync(join(bin, "holdpoint"), `#!/bin/sh\nexec "${process.execPath}" "${MAIN}" "$@"\n`, { mode: 0o755 });
  let service: ReturnType<typeof launchHoldpoint>;
  const { run } = await followManual(installation, "# On the private Redis", {
    start() {
      service = launchHoldpoint(["start"], { cwd: project });
      return readyUrl(service);
    },
    stop: () => service.kill("SIGTERM"),
  });
  await expectWholeTrail(project, ".", run);
});

whole("the operator's manual works under Compose [needs redis-server]", { timeout: 900_000 }, async () => {
  const [installation, image] = await Promise.all([install(), replayDockerfile(scratchFolder())]);
  const { project, bin } = installation;
  const { run, attempt } = await followManual(installation, "# Under Compose", await startDocker(bin, project, image));

  for (const command of ["audit archive", "backup"]) {
    const refused = await attempt(`holdpoint ${command} /dev/shm/lost.jsonl`);
    expect(refused).toMatchObject({ code: 1, stderr: expect.stringContaining("would be lost with this container") });
  }
  await expectWholeTrail(project, "backups", run);
});
