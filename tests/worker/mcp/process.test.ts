import { spawn } from "node:child_process";
import { once } from "node:events";
import { join } from "node:path";
import { text } from "node:stream/consumers";
import { fileURLToPath } from "node:url";
import { describe, expect, it, onTestFinished, vi } from "vitest";
import { scratchFolder } from "../../support/scratch.ts";
import { isRunning, open, puppet } from "../../support/toolbox.ts";

const saying = (type, words) => ({ type, text: expect.stringContaining(words) });

describe("a server's process", () => {
  it("inherits nothing but the safe defaults and its own env", async () => {
    vi.stubEnv("HOLDPOINT_SECRET", "root-of-all-keys");
    onTestFinished(() => void vi.unstubAllEnvs());
    const box = open([puppet("s", {}, { env: { OWN: "yes" } })]);
    const env = JSON.parse((await box.call("s__act", { env: true })).text);
    const allowed = /^(HOME|LOGNAME|PATH|SHELL|TERM|USER|SCRIPT|EVENTS|__CF_.*)$/;
    expect(Object.keys(env).filter((name) => !allowed.test(name))).toEqual(["OWN"]);
  });

  it("has its output logged at debug level, without its secrets, even one that arrives in pieces", async () => {
    const env = { TOKEN: 'tok"en/42', DB: "postgres://app:p%40ssword@db/x", KEY: "first-line\nsecond-line" };
    const box = open([puppet("s", {}, { env, secrets: ["from-args"] })]);
    await box.call("s__act", { stderr: 'split tok"e' });
    await box.call("s__act", { stderr: 'n/42 tok\\"en/42 tok%22en%2F42 p@ssword from-args\nkey second-line\n' });
    expect(await box.call("s__act", { stdout: "banner from-args\n" })).toMatchObject({ type: "ok" });
    const lines = () => box.logged.map((line) => JSON.parse(line)).filter(({ stream }) => stream);
    await expect
      .poll(() =>
        lines()
          .map(({ level, server, line }) => `${level} ${server} ${line}`)
          .sort(),
      )
      .toEqual([
        "20 s banner [hidden]",
        "20 s key [hidden]",
        "20 s split [hidden] [hidden] [hidden] [hidden] [hidden]",
      ]);
  });

  it("is restarted once, however many calls find it dead", async () => {
    const server = puppet("s");
    const box = open([server]);
    await box.list();
    const pid = server.pid();
    process.kill(pid, "SIGKILL");
    await expect.poll(() => isRunning(pid)).toBe(false);
    const results = await Promise.all([1, 2, 3].map(() => box.call("s__act", {})));
    expect(results.map(({ type }) => type)).toEqual(["ok", "ok", "ok"]);
    expect([server.events("start").length, server.events("call").length]).toEqual([2, 3]);
  });

  it("is replaced when its input is found closed, and the call runs once on the new one", async () => {
    const server = puppet("s");
    const box = open([server], { timing: { stopMs: 50 } });
    await box.call("s__act", { closeInput: true });
    expect(await box.call("s__act", {})).toMatchObject({ type: "ok" });
    expect(server.events("call").map(({ pid }) => pid)).toEqual(server.events("start").map(({ pid }) => pid));
  });

  it("keeps its tools listed while it is down, and is not started again before its back-off ends", async () => {
    const server = puppet("s");
    const box = open([server], { timing: { backoffMs: 600_000, longestBackoffMs: 600_000 } });
    await box.list();
    server.rewrite({ start: "crash" });
    process.kill(server.pid(), "SIGKILL");
    await expect.poll(box.log).toContain("was ended by SIGKILL");
    for (let round = 0; round < 3; round++) {
      expect(await box.names()).toContain("s__act");
      expect(await box.call("s__act", {})).toEqual(saying("unsent", 'The MCP server "s" exited with code 3'));
    }
    expect(server.events("start")).toHaveLength(2);
  });

  it("comes back once what broke it is mended", async () => {
    const server = puppet("s", { start: "crash" });
    const box = open([server], { timing: { backoffMs: 10 } });
    for (let round = 0; round < 2; round++) expect(await box.call("s__act", {})).toMatchObject({ type: "unsent" });
    server.rewrite({});
    await expect.poll(box.names).toContain("s__act");
  });

  it("is stopped when it does not start in time", async () => {
    const server = puppet("s", { start: "hang" });
    expect(await open([server], { timing: { startMs: 200 } }).call("s__act", {})).toEqual(
      saying("unsent", "did not start within 0.2 s"),
    );
    expect(server.events("start").filter(({ pid }) => isRunning(pid))).toEqual([]);
  });

  it("names the cause and the remedy when it cannot be run", async () => {
    const missing = join(scratchFolder(), "missing");
    const plainFile = fileURLToPath(import.meta.url);
    const box = open([
      puppet("a", {}, { command: missing }),
      puppet("b", {}, { cwd: missing }),
      puppet("c", {}, { command: plainFile }),
    ]);
    expect(await box.call("a__act", {})).toEqual(saying("unsent", `there is no command "${missing}". Install it`));
    expect(await box.call("b__act", {})).toEqual(saying("unsent", `its folder ${missing} does not exist`));
    expect(await box.call("c__act", {})).toEqual(saying("unsent", "Make it executable"));
  });

  it("is kept after a time-out if it still answers a ping", async () => {
    const server = puppet("s", {}, { timeoutMs: 100 });
    const box = open([server]);
    expect(await box.call("s__act", { hang: true })).toMatchObject({ type: "unknown" });
    await expect.poll(() => box.call("s__act", {})).toMatchObject({ type: "ok" });
    expect(server.events("start")).toHaveLength(1);
  });

  it("is replaced when it freezes, before the next call is sent", async () => {
    const server = puppet("s", {}, { timeoutMs: 1_000 });
    const box = open([server], { timing: { pingMs: 100, stopMs: 50 } });
    expect(await box.call("s__act", { freeze: true })).toMatchObject({ type: "unknown" });
    const frozen = server.pid();
    await box.call("s__act", {});
    await expect.poll(() => server.events("call").map(({ pid }) => pid === frozen)).toEqual([true, false]);
    await expect.poll(() => isRunning(frozen)).toBe(false);
  });

  it("is seen to die although a process that it started holds its pipes", async () => {
    const server = puppet("s");
    const box = open([server]);
    const grandchild = Number((await box.call("s__act", { grandchild: true })).text);
    const result = box.call("s__act", { hang: true });
    await expect.poll(() => server.events("call")).toHaveLength(2);
    process.kill(server.pid(), "SIGKILL");
    expect(await result).toEqual(saying("unknown", "SIGKILL"));
    await expect.poll(() => isRunning(grandchild)).toBe(false);
  });

  it("does not outlive close, even if it ignores SIGTERM or is still starting", async () => {
    const [stubborn, starting] = [puppet("stubborn"), puppet("starting", { start: "hang" })];
    const box = open([stubborn, starting], { timing: { stopMs: 50 } });
    await box.call("stubborn__act", { stubborn: true });
    const grandchild = Number((await box.call("stubborn__act", { grandchild: true })).text);
    const [sent, waiting] = [box.call("stubborn__act", { hang: true }), box.call("starting__act", {})];
    await expect.poll(() => [stubborn.events("call").length, starting.events("start").length]).toEqual([3, 1]);
    await box.close();
    expect([stubborn.pid(), starting.pid()].filter(isRunning)).toEqual([]);
    await expect.poll(() => isRunning(grandchild)).toBe(false);
    expect([await sent, await waiting]).toMatchObject([{ type: "unknown" }, saying("unsent", "shut down")]);
    expect(await box.call("stubborn__act", {})).toEqual(saying("unsent", "shut down"));
    expect(stubborn.events("start")).toHaveLength(1);
  });
});

describe("a worker in a terminal", () => {
  /** Runs `body` with a `toolbox` in a process group of its own, as a shell would. */
  function startWorker(server, body) {
    const connect = fileURLToPath(new URL("../../../src/worker/mcp/create-toolbox.ts", import.meta.url));
    const code = `
      import { pino } from "pino";
      import { runnerImport } from "vite";
      const { createToolbox } = (await runnerImport(${JSON.stringify(connect)})).module;
      const toolbox = createToolbox({ bundled: ${JSON.stringify(server.config)}, servers: [], log: pino({ level: "silent" }) });
      ${body}`;
    const worker = spawn(process.execPath, ["--input-type=module", "-e", code], {
      detached: true,
      stdio: ["ignore", "pipe", "inherit"],
    });
    onTestFinished(() => void worker.kill("SIGKILL"));
    return worker;
  }

  it("finishes a call that is under way at Ctrl-C, and then exits by itself", async () => {
    const server = puppet("");
    const worker = startWorker(
      server,
      `process.on("SIGINT", () => {});
       console.log(JSON.stringify(await toolbox.call("act", { untilSignal: true })));
       await toolbox.close();`,
    );
    const [output, exit] = [text(worker.stdout), once(worker, "exit")];
    await expect.poll(() => server.events("waiting")).toHaveLength(1);
    process.kill(-worker.pid, "SIGINT");
    process.kill(server.pid(), "SIGUSR2");
    expect(JSON.parse(await output)).toEqual({ type: "ok", text: "released" });
    expect(await exit).toEqual([0, null]);
  });

  it("takes its servers with it when it exits without closing them", async () => {
    const server = puppet("");
    await once(startWorker(server, `await toolbox.call("act", { linger: true }); process.exit(130);`), "exit");
    await expect.poll(() => isRunning(server.pid())).toBe(false);
  });
});
