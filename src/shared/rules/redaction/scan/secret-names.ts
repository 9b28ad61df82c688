import type { Json, JsonObject } from "../../../base/json.ts";
import type { NameMatcher } from "./field-names.ts";

/** Some part of every secret's name. Text without one needs no closer look. */
const STEMS = "(?:pass|pw|pswd|secret|token|key|credential|auth)";
/** As opposed to a sentence, or a whole line of a file. */
const NAME = /^[\w.$@/[\]-]+(?: [\w-]+){0,2}$/;
export const MAX_NAME_LENGTH = 80;

const KINDS_OF_KEY =
  "api|access|account|admin|app|auth|client|deploy|encryption|hmac|jwt|license|master|private|role|secret|service|session|shared|signing|ssh|subscription";
const SERVICES = "algolia|anthropic|aws|azure|datadog|gemini|github|google|mailgun|openai|sendgrid|slack|stripe|twilio";
/** Words that may follow without changing what the value is: `password_hash`, `SECRET_KEY_BASE`, `API_KEY_PROD`. */
const QUALIFIERS = String.raw`hash|hashed|digest|salt|crypt|encrypted|enc|plain|plaintext|raw|value|string|base|base64|b64|hex|pem|old|new|confirm|confirmation|prod|production|staging|dev|test|live|v?\d+`;
const SECRET = [
  "[a-z]*(?:password|passwd|passphrase)s?",
  "passcode|pwd?|pswd|credentials?",
  "^(?:(?:hashed|encrypted|old|new) )?pass",
  "[a-z]*secrets?",
  "(?:access|api|auth|bot|id|refresh|session)?token",
  "(?:access|api|auth|refresh) tokens",
  `(?:${KINDS_OF_KEY}|${SERVICES}) ?keys?`,
  "(?:admin|basic|database|db|ftp|mail|email|mysql|pg|postgres|proxy|rabbitmq|default|redis|require|root|smtp|user) ?pass",
  "(?:master|redis) ?auth",
].join("|");
/** A quick check that rules out most names. */
const HAS_STEM = new RegExp(
  `pass|pw|pswd|secret|token|credential|(?:${KINDS_OF_KEY}|${SERVICES})[\\W_]*key|(?:master|redis)[\\W_]*auth`,
  "i",
);
const SECRET_NAME = new RegExp(`(?:^| )(?:${SECRET})(?: ?(?:${QUALIFIERS})){0,3}$`);
/** A switch, a count, a place in a list of results, or a piece of a language. */
const HARMLESS =
  /^(?:is|has|use|uses|allow|enable|show|hide|max|min|num|total) |(?:^| )(?:page|next|pagination|continuation|sync|per|[be]os|pad|unk|stop|idempotency) token$/;

/** A large text has the same few names over and over. */
const judgedNames = new Map<string, boolean>();
const MAX_JUDGED_NAMES = 1000;

/** Whether a key, a variable or a column has one of the usual names for a secret, in any style of spelling. */
function isSecretName(name: string): boolean {
  // The shell's working folder.
  if (name.length > MAX_NAME_LENGTH || !HAS_STEM.test(name) || name === "PWD") return false;
  let isSecret = judgedNames.get(name);
  if (isSecret === undefined) {
    isSecret = NAME.test(name.trim()) && hasSecretWords(name);
    if (judgedNames.size >= MAX_JUDGED_NAMES) judgedNames.clear();
    judgedNames.set(name, isSecret);
  }
  return isSecret;
}

function hasSecretWords(name: string): boolean {
  const words = name
    .replace(/([a-z\d])([A-Z])/g, "$1 $2")
    .toLowerCase()
    .replace(/[^a-z\d]+/g, " ")
    .trim();
  return SECRET_NAME.test(words) && !HARMLESS.test(words);
}

export const SECRET_NAMES: NameMatcher = { pattern: STEMS, areCommon: true, has: isSecretName };

const VARIABLE = new RegExp(
  `^[A-Z][A-Z\\d_]*_(?:KEY|PASS)(?:_(?:${QUALIFIERS.replace(/[a-z]{2,}|v/g, (word) => word.toUpperCase())})){0,3}$`,
);
const HARMLESS_VARIABLE =
  /(?:^|_)(?:PRIMARY|FOREIGN|UNIQUE|SORT|PARTITION|RANGE|SHARD|ROUTING|GROUP|INDEX|LOOKUP|CACHE|IDEMPOTENCY|DEDUP|OBJECT|PUBLIC|PUBLISHABLE|BOARDING)_(?:KEY|PASS)|^(?:IS|HAS|USE|ALLOW|ENABLE)_/;

/**
 * Whether an environment variable, such as `ACME_KEY`, holds a secret. A column or an argument with such a name is more
 * often an id.
 */
export function isSecretVariable(name: string): boolean {
  return VARIABLE.test(name) && !HARMLESS_VARIABLE.test(name);
}

/** Empty, a switch, or a placeholder for a value that is kept elsewhere. */
const NO_SECRET =
  /^(?:|[01?~]|%s|true|false|yes|no|on|off|null|nil|none|undefined|string|str|\*+|\$\d|\$\{\w+\}|\$?\{\{[\w .|-]*\}\}|<[\w -]+>)$/i;

/** Whether a value under a secret's name can be one. */
export function canBeSecret(value: string): boolean {
  return !NO_SECRET.test(value.trim()) && !/^\$[A-Z_]+$/.test(value);
}

/** What a value is called: its key, or in `{ name: "DB_PASSWORD", value: … }` the secret's name beside it. */
export function findValueName(object: JsonObject, key: string): string {
  if (key !== "value" && key !== "Value") return key;
  const isName = (name: Json | undefined): name is string => typeof name === "string" && isSecretName(name);
  return [object.name, object.key, object.Name, object.Key].find(isName) ?? key;
}
