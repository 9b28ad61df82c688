import { cpSync, symlinkSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { launch, ROOT } from "../support/cli.ts";
import { scratchFolder } from "../support/scratch.ts";
import { startSdk } from "../support/sdk.ts";

/** A project that has the built package, and none of its dependencies. */
function bareProject() {
  const cwd = scratchFolder();
  for (const part of ["package.json", "dist"])
    cpSync(join(ROOT, part), join(cwd, "node_modules/holdpoint", part), { recursive: true });
  writeFileSync(join(cwd, "package.json"), '{ "type": "module" }');
  return cwd;
}

const node = (cwd: string, args: string[], env = {}) => launch(process.execPath, args, { cwd, env }).ended;

function compile(cwd: string, source: string, flags: string[] = []) {
  writeFileSync(join(cwd, "app.ts"), source);
  const options = "--strict --target es2022 --module nodenext --types node --skipLibCheck".split(" ");
  const types = ["--typeRoots", join(ROOT, "node_modules/@types")];
  return node(cwd, [join(ROOT, "node_modules/typescript/bin/tsc"), "app.ts", ...options, ...types, ...flags]);
}

test("holdpoint/sdk loads with no other package installed, by import or require, and the rest is private", async () => {
  const cwd = bareProject();
  const load = (code: string) => node(cwd, ["-e", code]);
  expect(await load('import("holdpoint/sdk").then((sdk) => console.log(sdk.Holdpoint.name))')).toMatchObject({
    stdout: "Holdpoint\n",
  });
  expect((await load('console.log(require("holdpoint/sdk").Holdpoint.name)')).stdout).toBe("Holdpoint\n");
  expect((await load('import("holdpoint/langchain")')).stderr).toContain("ERR_MODULE_NOT_FOUND");
  expect((await load('import("holdpoint/dist/sdk/require-approval.js")')).stderr).toContain(
    "ERR_PACKAGE_PATH_NOT_EXPORTED",
  );
});

test.each([
  ["standard", []],
  ["legacy", ["--experimentalDecorators"]],
])("types are kept, and %s decorators gate a method", async (_, flags) => {
  const world = await startSdk({ policy: "rules: [{ tool: close, deny: true }]" });
  const cwd = bareProject();
  const source = `
    import { Holdpoint, ApprovalDenied } from "holdpoint/sdk";
    const holdpoint = new Holdpoint();

    class Account {
      #balance = 100;
      @holdpoint.requireApprovalIf({ condition: (amount) => amount > 10, args: (amount) => ({ amount }) })
      async withdraw(amount: number): Promise<number> { return (this.#balance -= amount); }
      @holdpoint.requireApproval()
      async close(): Promise<void> { this.#balance = 0; }
    }
    const account = new Account();
    console.log(await account.withdraw(5), await account.withdraw(50));
    console.log(await account.close().catch((error) => error instanceof ApprovalDenied));

    async function neverCalled() {
      const pay = holdpoint.requireApproval({ args: (to, amount) => ({ to, amount }) })(
        function pay(this: Account, to: string, amount: number) { return to.length + amount; },
      );
      const paid: Promise<number> = pay.call(account, "acme", 5);
      // @ts-expect-error: the amount is a number
      pay.call(account, "acme", "5");
      // @ts-expect-error: it needs its this
      pay("acme", 5);
      const same: "kept" = await holdpoint.requireApproval()(async <T>(value: T) => value)("kept" as const);
      const link: string = (await holdpoint.authorize({ action: "a", wait: false })).url;
      const rule: string = (await holdpoint.authorize({ action: "a" })).decoded.rule;
      class Hasty {
        // @ts-expect-error: a method that waits must say so in its type
        @holdpoint.requireApproval()
        close(): number { return 0; }
      }
    }`;
  expect(await compile(cwd, source, flags)).toMatchObject({ code: 0, stdout: "" });

  const running = node(cwd, ["app.js"], world.clientEnv);
  const id = await world.approve(/withdraw/);
  expect(await running).toEqual({
    code: 0,
    stdout: "95 45\ntrue\n",
    stderr: `Waiting for approval: ${(await world.reply(id)).url}\n`,
  });
});

test("the LangChain adapters fit LangChain's own types", async () => {
  const cwd = bareProject();
  for (const name of ["langchain", "@langchain", "zod"])
    symlinkSync(join(ROOT, "node_modules", name), join(cwd, "node_modules", name));
  const source = `
    import { Annotation, Command, END, START, StateGraph } from "@langchain/langgraph";
    import { answerInterrupts, approvalNode, approvalTool, withApproval } from "holdpoint/langchain";
    import { Holdpoint } from "holdpoint/sdk";
    import { createAgent, tool } from "langchain";
    import { z } from "zod";

    const holdpoint = new Holdpoint();
    const refund = tool(({ order }) => order, { name: "refund", schema: z.object({ order: z.string() }) });
    const gated = withApproval(holdpoint, refund, { title: ({ order }) => order });
    const agent = createAgent({ model: "any", tools: [gated, approvalTool(holdpoint)] });
    const result = await agent.invoke({ messages: [] });
    if (result.__interrupt__) await agent.invoke(await answerInterrupts(holdpoint, result.__interrupt__));

    new StateGraph(Annotation.Root({ version: Annotation<string> }))
      .addNode("plain", approvalNode(holdpoint, { action: "deploy", args: ({ version }) => ({ version }) }))
      .addNode("routed", approvalNode(holdpoint, {
        action: "deploy",
        args: ({ version }) => ({ version }),
        approved: () => new Command({ goto: "plain" }),
        rejected: () => new Command({ goto: END }),
      }))
      .addEdge(START, "routed");`;
  expect(await compile(cwd, source, ["--noEmit"])).toMatchObject({ code: 0, stdout: "" });
});
