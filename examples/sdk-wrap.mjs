// Small transfers go straight through, and a large one waits for people.
// HOLDPOINT_URL=… HOLDPOINT_API_KEY=… node examples/sdk-wrap.mjs
import { Holdpoint } from "holdpoint/sdk";

async function transfer(to, amount) {
  console.log(`Sent ${amount} to ${to}.`);
}

const pay = new Holdpoint().requireApprovalIf({
  action: "payments__transfer",
  title: (to, amount) => `Transfer ${amount} to ${to}`,
  args: (to, amount) => ({ to, amount }),
  condition: (_to, amount) => amount > 10_000,
})(transfer);

await pay("acme", 250);
await pay("acme", 48_000);
