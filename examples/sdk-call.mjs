// Reads and changes the sample database without its address. The key needs: holdpoint keys create <name> --scopes calls
// HOLDPOINT_URL=… HOLDPOINT_API_KEY=… node examples/sdk-call.mjs
import { ApprovalRejected, Holdpoint } from "holdpoint/sdk";

const holdpoint = new Holdpoint();

// Reading needs no approval.
const { rows } = JSON.parse(await holdpoint.call("query_db", { sql: "SELECT name FROM users WHERE id = 3" }));

try {
  const change = { table: "users", where: { id: 3 }, set: { status: "suspended" } };
  await holdpoint.call("update_db", change, { reason: "Three payments have failed." });
  console.log(`Suspended ${rows[0].name}.`);
} catch (error) {
  if (!(error instanceof ApprovalRejected)) throw error;
  console.log(error.message);
  process.exitCode = 1;
}
