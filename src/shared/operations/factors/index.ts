/*
 * Second factors, as the channels use them. A person has at most one authenticator app and one passkey.
 *
 * To enrol: show `factorsOf`, then `beginEnrolment`, then `finishEnrolment`.
 * To vote: pass a code, or the browser's answer to `passkeyOptionsFor`, to `perform` as `doer.presents`.
 */

export { type GetOptions, whyNoPasskeys } from "../../rules/factors/passkey.ts";
export type { Presented } from "../../rules/factors/verify-factor.ts";
export {
  beginEnrolment,
  type Enrolment,
  finishEnrolment,
} from "./enrol-factor.ts";
export { describeVoucher, FACTOR_NAMES, factorsOf, type Standing } from "./load-factor-status.ts";
export { passkeyOptionsFor } from "./verify-vote-factor.ts";
