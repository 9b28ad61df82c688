/*
 * Second factors, as the channels use them. A person has at most one authenticator app and one passkey.
 *
 * To enrol: show `loadFactorStatus`, then `beginEnrolment`, then `finishEnrolment`.
 * To vote: pass a code, or the browser's answer to `loadVotePasskeyOptions`, to `perform` as `doer.presents`.
 */

export { type PasskeyRequestOptions as GetOptions, whyNoPasskeys } from "../../rules/factors/passkey.ts";
export type { PresentedFactor as Presented } from "../../rules/factors/verify-factor.ts";
export {
  beginEnrolment,
  type Enrolment,
  finishEnrolment,
} from "./enrol-factor.ts";
export {
  describeAuthoriser as describeVoucher,
  FACTOR_NAMES,
  type FactorStatus as Standing,
  loadFactorStatus as factorsOf,
} from "./load-factor-status.ts";
export { loadVotePasskeyOptions as passkeyOptionsFor } from "./verify-vote-factor.ts";
