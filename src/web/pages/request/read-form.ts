import { parseJson } from "../../../shared/base/json.ts";
import type { PresentedFactor } from "../../../shared/rules/approvals/approval.ts";
import type { PageRequest } from "./page-request.ts";

/** A form's field, with the line ends that were typed. A browser sends each as CRLF. */
export function readFormText(form: URLSearchParams, name: string): string {
  return (form.get(name) ?? "").replaceAll("\r\n", "\n");
}

/** The factor that came with a form: a passkey's signature, or else what was typed into the field `code`. */
export function readFactorFromForm({ form, web }: PageRequest): PresentedFactor | undefined {
  const [assertion, code] = [form.get("assertion"), form.get("code")?.trim()];
  if (assertion) return { type: "passkey", assertion: parseJson(assertion), baseUrl: web.baseUrl };
  return code ? { type: "totp", code } : undefined;
}
