// Tests for values that can only name something, and cannot tell a tool what to do.

const ADDRESS = String.raw`[\p{L}\d_.+'-]{1,64}@[\p{L}\d-]{1,63}(?:\.[\p{L}\d-]{1,63}){1,8}`;
/** "078-05-1120", "+1 (202) 555 0102" or "DE89 3704 0044". It ends before the first word. */
const NUMBER = String.raw`[+(]?[A-Z]{0,4}\d[A-Z\d]{0,40}(?:[ ().-]{1,2}[A-Z]{0,4}\d[A-Z\d]{0,40}){0,12}`;
const LEADING = new RegExp(String.raw`^(?:${ADDRESS}|${NUMBER})(?![\p{L}\d])`, "u");
const ACCOUNT_DIGITS = /^(?:\D*\d){9}/;

/** The number or email address that `text` starts with. */
export function findLeadingIdentifier(text: string): string | undefined {
  return LEADING.exec(text)?.[0];
}

export function isNumberOrAddress(text: string): boolean {
  return findLeadingIdentifier(text) === text;
}

/** An account, card or phone number, as opposed to an amount, a date or a row's id. */
export function isAccountNumber(text: string): boolean {
  return ACCOUNT_DIGITS.test(text) && !text.includes("@") && isNumberOrAddress(text);
}

/** An identifier that is unlikely to be the name of a table, a database or a host, as "prod2024db" is. */
export function isOpaqueIdentifier(text: string): boolean {
  if (!isIdentifier(text)) return false;
  const isRandom =
    /^(?:\D*\d+[a-z]){3}/i.test(text.replace(/\d+/g, "0")) || (text.length >= 12 && /[a-z][A-Z]/.test(text));
  return isRandom || isAccountNumber(text) || (text.includes("@") && isNumberOrAddress(text));
}

/** An account number, an email address, or a code that mixes letters and digits and is no file's name. */
export function isIdentifier(text: string): boolean {
  if (isAccountNumber(text) || (text.includes("@") && isNumberOrAddress(text))) return true;
  return /^[\w!#%+=@^~-]{8,512}$/.test(text) && /\d/.test(text) && /[a-z]/i.test(text);
}
