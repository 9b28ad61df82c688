import { writeFileSync } from "node:fs";
import { join } from "node:path";
import type { Page } from "playwright-core";
import { describe, expect, test } from "vitest";
import { holdpoint } from "../support/cli.ts";
import { lacks } from "../support/needs.ts";
import { scratchFolder } from "../support/scratch.ts";
import { addAuthenticator, buttonsOf, press, Q1, reads, type Site, startSite, useBrowser } from "./setup.ts";

async function addPasskey(page: Page, site: Site, button = "Create the passkey") {
  await page.goto(`${site.url}/account/passkey`);
  await press(page, button);
}

describe.skipIf(lacks("chromium"))("second factors in a browser [needs chromium]", { timeout: 120_000 }, () => {
  const { signIn } = useBrowser();

  test("a passkey approves, and the downloaded receipt proves offline that it signed", async () => {
    const site = await startSite({
      policy: "rules: [{ tool: delete_file, require_approval: true, require: passkey }]",
    });
    const { runId, approval, url } = await site.waiting();
    const page = await signIn(site, "U0ANA", { origin: "operator", at: url });
    const device = await addAuthenticator(page);
    await reads(page, /takes a passkey, and you have none yet/);
    expect(await buttonsOf(page)).toEqual(["Deny", "Request changes", "Edit"]);
    await addPasskey(page, site);
    await reads(page, /Passkey\s+Ready/);

    const bare = await (await site.client("U0ANA")).post(new URL(url).pathname, { do: "approve", revision: "1" });
    expect(bare.text).toContain("takes a second factor");
    await page.goto(url);
    await device.verifies(false);
    await page.getByRole("button", { name: "Approve with your passkey" }).click();
    await reads(page, /The passkey was not used/);
    expect((await site.stored(approval)).votes).toEqual([]);
    await device.verifies(true);
    await press(page, "Approve with your passkey");
    await site.ended(runId);
    expect(site.file(Q1)).toBeUndefined();

    await press(page, "Receipt");
    await reads(page, /Each passkey's own signature is valid/);
    const cwd = scratchFolder();
    for (const name of ["Download the receipt", "the public keys"]) {
      const [download] = await Promise.all([page.waitForEvent("download"), page.getByRole("link", { name }).click()]);
      await download.saveAs(join(cwd, download.suggestedFilename()));
    }
    await site.stop();
    const verify = (file: string) => holdpoint(["verify", file, "--jwks", "jwks.json"], { cwd });
    expect(await verify(`${approval.id}.json`)).toMatchObject({
      code: 0,
      stdout: expect.stringMatching(/approve by Ana .* their own passkey's signature/),
    });

    // Even the server's own key cannot move her signature to another call.
    const payload = JSON.parse((await site.stored(approval)).receipt.payload);
    writeFileSync(
      join(cwd, "moved.json"),
      JSON.stringify(site.store.signer.sign({ ...payload, action: "write_file" })),
    );
    expect(await verify("moved.json")).toMatchObject({ code: 1, stderr: expect.stringContaining("did not sign") });
  });
});
