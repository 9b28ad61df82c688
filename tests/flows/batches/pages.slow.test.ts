import { describe, expect, test } from "vitest";
import { checkReceipt } from "../../../src/shared/base/wire/check-receipt.ts";
import { DONE } from "../../support/agent.ts";
import { lacks } from "../../support/needs.ts";
import { addAuthenticator, press, reads, startSite, useBrowser } from "../../web/setup.ts";
import { writes } from "./batches.setup.ts";

describe.skipIf(lacks("chromium"))("a batch in a browser [needs chromium]", { timeout: 120_000 }, () => {
  const { signIn } = useBrowser();

  test("is listed once, and a passkey signs the calls that are ticked", async () => {
    const site = await startSite({ model: true, policy: "rules: [{ tool: write_file, require: passkey }]" });
    site.model.script({ calls: writes(3) }, DONE);
    const { runId, approval } = await site.waiting("write the files");
    const page = await signIn(site, "U0ANA", { origin: "operator", at: "/account/passkey" });
    await addAuthenticator(page);
    await press(page, "Create the passkey");
    await page.goto(site.url);
    await press(page, "Creates the folder out with 3 files");

    await page.getByText("Choose…").click();
    await page.getByLabel("out/2.txt").uncheck();
    await press(page, "Approve these with your passkey");
    await site.ended(runId);
    await reads(page, /Calls 1 and 3 ran\. Call 2 was not chosen\..*Undo/s);
    expect([1, 2, 3].map((at) => site.file(`out/${at}.txt`))).toEqual(["text", undefined, "text"]);
    const check = checkReceipt((await site.stored(approval)).receipt, site.store.signer.jwks);
    expect(check.valid && check.payload).toMatchObject({ votes: [{ factor: { type: "passkey" } }] });
  });
});
