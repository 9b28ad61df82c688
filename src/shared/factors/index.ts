/*
 * Second factors, as the channels use them. A person has at most one authenticator app and one passkey.
 *
 * To enrol: show `factorsOf`, then `beginEnrolment`, then `finishEnrolment`.
 * To vote: pass a code, or the browser's answer to `passkeyOptionsFor`, to `perform` as `doer.presents`.
 */
export {
  beginEnrolment,
  type Enrolment,
  finishEnrolment,
} from "./enrol.ts";
export { type GetOptions, whyNoPasskeys } from "./passkey.ts";
export type { Presented } from "./prove.ts";
export { describeVoucher, FACTOR_NAMES, factorsOf, type Standing } from "./standing.ts";
export { passkeyOptionsFor } from "./vote.ts";
