import { existsSync, mkdirSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, onTestFinished, test } from "vitest";
import { lacks } from "../support/needs.ts";
import { codeOf, send, tokenIn } from "./support/clients.ts";
import { install } from "./support/installation.ts";
import { until } from "./support/program.ts";
import { RELEASES, recorded } from "./support/releases.ts";
import { thaw } from "./support/thaw.ts";

test.skipIf(lacks("redis-server"))(
  "a run of the offline planner resumes from a store that has no queues, and the format written has a recording [needs redis-server]",
  async () => {
    const frozen = recorded("779c135", "small-store");
    const offline = { OPENAI_BASE_URL: undefined, OPENAI_API_KEY: undefined, HOLDPOINT_WORKSPACE: "workspace" };
    const installation = await install("rules: [{ tool: deploy, require: totp }]", offline);
    onTestFinished(installation.close);
    const { slack, folder, redis } = installation;
    const file = join(folder, "workspace", "reports", "q1_sales.csv");
    mkdirSync(join(file, ".."), { recursive: true });
    writeFileSync(file, frozen.file);
    const now = await thaw(installation, frozen, frozen.messages);
    const { url } = await installation.serve(["start"]);

    const marked = (mark: string) => slack.messages().find(({ blocks }) => blocks[0]?.block_id.startsWith(mark));
    await slack.click({ user: "U0ANA", message: marked(`${frozen.approval}/card`), button: "Approve" });
    expect(slack.textOf(await until(() => marked(`${frozen.paused}/answer`)))).toContain("reports/q1_sales.csv");
    expect(existsSync(file)).toBe(false);

    const link = tokenIn(JSON.stringify((await slack.command({ user: "U0BEN", text: "login" })).body));
    const { token } = (await send(url, "POST /desk/v1/sign-in", { body: { link } })).body;
    const path = `/desk/v1/approvals/${frozen.asked}`;
    const { revision } = (await send(url, `GET ${path}`, { token })).body;
    const body = { revision, deed: { type: "approve" }, code: codeOf(frozen.totpSecret, now()) };
    await send(url, `POST ${path}/act`, { token, body });
    const verified = await send(url, `GET /api/v1/approvals/${frozen.asked}/verify`, { token: frozen.key });
    expect(verified.body.valid).toBe(true);

    // Each field of the stamp is a data format and a secret's id.
    const stamps = RELEASES.map((release) =>
      recorded(release, "store").redis.find(([, key]) => key === "holdpoint:stamp"),
    );
    expect(stamps.flat()).toEqual(expect.arrayContaining(await redis.hkeys("holdpoint:stamp")));
  },
);
