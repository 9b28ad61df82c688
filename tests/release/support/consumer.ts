// A program written against the SDK of 779c135. It is compiled and run in a project of its own.
import { answerInterrupts, approvalNode, approvalTool, withApproval } from "holdpoint/langchain";
import {
  ApiError,
  type Approval,
  ApprovalCancelled,
  ApprovalDenied,
  ApprovalTimeout,
  type ApprovedReceipt,
  AuthenticationError,
  type AuthorizeOptions,
  type GateOptions,
  Holdpoint,
  type HoldpointOptions,
  InvalidReceipt,
  type Jwks,
  type Receipt,
  type VerdictPayload,
  verifyReceipt,
} from "holdpoint/sdk";
import { tool } from "langchain";
import { z } from "zod";

const given: { jwks: Jwks; receipt: Receipt; id: string; salt: string } = JSON.parse(process.argv[2] ?? "");
const failure = async (work: () => unknown) =>
  Promise.resolve()
    .then(work)
    .then(String, (error: unknown) => error);
const found: Record<string, unknown> = {};

const options: HoldpointOptions = {
  url: process.env.HOLDPOINT_URL,
  apiKey: process.env.HOLDPOINT_API_KEY,
  onPending() {},
};
const holdpoint = new Holdpoint(options);

const args = { name: "forSdk" };
const { receipt, jwks, id, salt } = given;
const payload: VerdictPayload = verifyReceipt(receipt, jwks, { action: "deploy", args, salt, approvalId: id });
found.offline = payload.verdict;
found.otherAction = (await failure(() => verifyReceipt(receipt, jwks, { action: "drop" }))) instanceof InvalidReceipt;
const waited: ApprovedReceipt = await holdpoint.waitFor(id, {
  timeoutMs: 30_000,
  signal: new AbortController().signal,
});
found.waited = waited.decoded.approval_id === id && waited.salt === salt;
found.valid = (await holdpoint.verify(id)).valid;
await holdpoint.consume(id, args);
const again = await failure(() => holdpoint.consume(id, args));
found.again = again instanceof ApiError && [again.status, again.code];

const request: AuthorizeOptions = {
  ...{ action: "deploy", args, resource: "billing", title: "Deploy", description: "It is ready.", actor: "ci" },
  ...{ metadata: { by: "ci" }, approvers: ["U0BEN"], minApprovals: 1, expiresIn: "4h", require: "totp" },
  idempotencyKey: "from the consumer",
};
const opened: Approval = await holdpoint.authorize({ ...request, wait: false });
found.opened = [opened.status, opened.expiresAt instanceof Date, opened.url.endsWith(opened.id)];
found.timeout = (await failure(() => holdpoint.waitFor(opened.id, { timeoutMs: 1 }))) instanceof ApprovalTimeout;
await holdpoint.cancel(opened.id);
const cancelled = await failure(() => holdpoint.waitFor(opened.id));
found.cancelled = cancelled instanceof ApprovalCancelled && cancelled.approvalId === opened.id;
found.badKey = (await failure(() => new Holdpoint({ apiKey: "hp_none" }).verify(id))) instanceof AuthenticationError;

const gate: GateOptions<[string]> = {
  ...{ action: "restart", args: (name) => ({ name }), title: (name) => `Restart ${name}` },
  onApproved: ({ decoded }) => Object.assign(found, { onApproved: decoded.action }),
};
found.gated = await holdpoint.requireApproval(gate)((name: string) => `restarted ${name}`)("billing");
const drop = holdpoint.requireApprovalIf({ action: "drop", condition: (table: string) => table !== "scratch" })(
  (table: string) => `dropped ${table}`,
);
found.conditional = [await drop("scratch"), (await failure(() => drop("users"))) instanceof ApprovalDenied];
// @ts-expect-error: this compiles only if the types were not found.
const _wrong = () => drop(5);

const restart = tool(({ name }) => `restarted ${name}`, { name: "restart", schema: z.object({ name: z.string() }) });
found.withApproval = await withApproval(holdpoint, restart, { title: "Restart" }).invoke({ name: "search" });
found.approvalTool = approvalTool(holdpoint).name;
found.approvalNode = typeof approvalNode(holdpoint, { action: "restart", args: () => ({}) });
found.answerInterrupts = typeof answerInterrupts;

console.log(JSON.stringify(found));
