// A stdio MCP server that leaves evidence: each transfer that really runs appends
// {"arguments": …, "_meta": …} as one line to the file LEDGER_FILE.
// The memo "die" exits after appending, "hang" appends and never answers, and "fail" fails without appending.
import { appendFileSync, existsSync, readFileSync } from "node:fs";
import { serveStdio, text } from "./rpc.mjs";

const file = process.env.LEDGER_FILE;
if (!file) throw new Error("Set LEDGER_FILE to the file that records the transfers.");

const tools = [
  {
    name: "transfer",
    description: "Transfers money to an account.",
    inputSchema: {
      type: "object",
      properties: {
        to: { type: "string" },
        amount: { type: "number" },
        iban: { type: "string" },
        memo: { type: "string" },
      },
      required: ["to", "amount"],
      additionalProperties: false,
    },
  },
  {
    name: "balance",
    description: "Adds up what an account has received.",
    inputSchema: { type: "object", properties: { account: { type: "string" } }, required: ["account"] },
    annotations: { readOnlyHint: true },
  },
];

function transfer(args, _meta) {
  if (args.memo === "fail") return { ...text("The bank refused the transfer."), isError: true };
  appendFileSync(file, `${JSON.stringify({ arguments: args, _meta })}\n`);
  if (args.memo === "die") process.exit(1);
  if (args.memo === "hang") return new Promise(() => {});
  return text(`Transferred ${args.amount} to ${args.to}.`);
}

function balance({ account }) {
  const lines = existsSync(file) ? readFileSync(file, "utf8").split("\n").filter(Boolean) : [];
  const received = lines.map((line) => JSON.parse(line).arguments).filter(({ to }) => to === account);
  const total = received.reduce((sum, { amount }) => sum + amount, 0);
  return { ...text(`The balance of ${account} is ${total}.`), structuredContent: { account, balance: total } };
}

serveStdio({
  "tools/list": () => ({ tools }),
  "tools/call": ({ name, arguments: args, _meta = {} }) => ({ transfer, balance })[name](args, _meta),
});
process.stdin.on("end", () => process.exit(0));
