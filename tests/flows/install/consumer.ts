// Another project's code. It is compiled and run there, against the installed package.
import { ApprovalDenied, Holdpoint, type Jwks, verifyReceipt } from "holdpoint/sdk";

const [url, apiKey] = ["<url>", "<key>"];
const holdpoint = new Holdpoint({ url, apiKey });

const receipt = await holdpoint.authorize({ action: "restart" });
const jwks = (await (await fetch(`${url}/.well-known/jwks.json`)).json()) as Jwks;
console.log(verifyReceipt(receipt, jwks, { action: "restart" }).verdict);

const drop = holdpoint.requireApproval({ action: "drop" })((table: string) => table);
// @ts-expect-error: this compiles only if the types were not found.
const _wrong = () => drop(5);
console.log(await drop("users").catch((error) => error instanceof ApprovalDenied && error.name));
