import { describe, expect, test } from "vitest";
import { verifyReceipt } from "../../src/sdk/index.ts";
import { scratchFolder } from "../support/scratch.ts";
import { connectMcp, startSdk, textOf } from "../support/sdk.ts";

describe("the approval tools", () => {
  async function connected() {
    const world = await startSdk();
    return { ...world, ...(await connectMcp(["mcp"], { cwd: scratchFolder(), env: world.clientEnv })) };
  }

  test("give a model each verdict, and a receipt that verifies", async () => {
    const { client, call, approve, deny, jwks } = await connected();
    const names = (await client.listTools()).tools.map(({ name }) => name);
    expect(names).toEqual(["request_approval", "wait_for_approval", "cancel_approval", "verify_approval"]);

    const answers = Promise.all(["deploy", "wipe"].map((action) => call("request_approval", { action })));
    const [id] = await Promise.all([approve(/deploy/), deny(/wipe/)]);
    const [yes, no] = await answers;
    expect(yes.structuredContent).toMatchObject({
      id,
      status: "approved",
      message: expect.stringMatching(/^Approved by Ana/),
    });
    expect(JSON.parse(textOf(yes))).toEqual(yes.structuredContent);
    expect(verifyReceipt(yes.structuredContent.receipt, await jwks(), { action: "deploy" }).approval_id).toBe(id);
    expect(no.structuredContent.status).toBe("denied");
    expect(no.structuredContent.message).toContain('Ben denied "wipe"');
    expect((await call("verify_approval", { id })).structuredContent.valid).toBe(true);
  });
});
