// Asks before a deployment, and checks the receipt as another service would.
// HOLDPOINT_URL=… HOLDPOINT_API_KEY=… node examples/sdk-authorize.mjs
import { ApprovalRejected, Holdpoint, verifyReceipt } from "holdpoint/sdk";

const holdpoint = new Holdpoint();
const deployment = { action: "deploy", resource: "billing", args: { version: "2.4.1" } };

try {
  const receipt = await holdpoint.authorize({ ...deployment, title: "Deploy billing 2.4.1" });

  // With the issuer's public keys at hand, this needs neither the server nor an API key.
  const jwks = await (await fetch(`${process.env.HOLDPOINT_URL}/.well-known/jwks.json`)).json();
  const { approval_id, votes } = verifyReceipt(receipt, jwks, { ...deployment, salt: receipt.salt });

  await holdpoint.consume(approval_id, deployment.args);
  console.log(`Deploying, as approved by ${votes.map(({ by }) => by.name).join(" and ") || "the policy"}.`);
} catch (error) {
  if (!(error instanceof ApprovalRejected)) throw error;
  console.log(`Not deploying. ${error.message}`);
  process.exitCode = 1;
}
