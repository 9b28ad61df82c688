import { execFile } from "node:child_process";
import { existsSync, mkdirSync, readdirSync, readFileSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { pathToFileURL } from "node:url";
import { promisify } from "node:util";
import { beforeAll, expect, test } from "vitest";
import { parse } from "yaml";
import { launch, launchHoldpoint, ROOT } from "../../support/cli.ts";
import { scratchFolder } from "../../support/scratch.ts";
import { startSdk } from "../../support/sdk.ts";
import { startHttpFront } from "./http-front.ts";

/** No stable release has scenarios for 2026-07-28. */
const VERSION = "0.2.0-alpha.12";
const CACHE = join(tmpdir(), `holdpoint-mcp-conformance-${VERSION}`);
const SUITE = join(CACHE, "node_modules/@modelcontextprotocol/conformance");
const here = (name: string) => join(ROOT, "tests/sdk/conformance", name);

beforeAll(async () => {
  if (existsSync(join(CACHE, "installed"))) return;
  mkdirSync(CACHE, { recursive: true });
  const flags = ["--prefix", CACHE, "--ignore-scripts", "--no-audit", "--no-fund"];
  await promisify(execFile)("npm", ["install", ...flags, `@modelcontextprotocol/conformance@${VERSION}`]);
  writeFileSync(join(CACHE, "installed"), "");
}, 300_000);

test.each(["2025-11-25", "2026-07-28"])(
  "a server behind the proxy passes every scenario that revision %s requires",
  async (revision) => {
    const policy = 'rules: [{ tool: "conformance__*", require_approval: false }]';
    const { clientEnv: env, audit } = await startSdk({ policy });
    const cwd = scratchFolder();
    const url = await startHttpFront(() =>
      launchHoldpoint(["mcp", "proxy", "--", process.execPath, here("server.mjs")], { cwd, env }),
    );

    const node = ["--import", pathToFileURL(here("prepare-suite.mjs")).href, join(SUITE, "dist/index.js")];
    const flags = ["--url", url, "--requirements", revision, "--timeout", "120000", "--output-dir", "results"];
    const { code, stdout, stderr } = await launch(process.execPath, [...node, "server", ...flags], { cwd }).ended;

    const required: string[] = parse(readFileSync(join(SUITE, `requirements/${revision}.yaml`), "utf8")).server;
    const checks = required.flatMap((scenario) => {
      const folder = readdirSync(join(cwd, "results")).find((name) =>
        new RegExp(`^server-${scenario}-\\d{4}-`).test(name),
      );
      expect(folder, `${scenario} was run\n${stderr}`).toBeDefined();
      return JSON.parse(readFileSync(join(cwd, "results", folder, "checks.json"), "utf8")).map(
        ({ id, status, errorMessage }) => ({ scenario, id, status, errorMessage }),
      );
    });
    expect(checks.filter(({ status }) => status !== "SUCCESS" && status !== "INFO")).toEqual([]);
    expect(code, stdout).toBe(0);
    expect((await audit()).filter(({ event }) => event === "approval.consumed").length).toBeGreaterThan(10);
  },
  600_000,
);
