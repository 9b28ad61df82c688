import type { ASTNode } from "@marcbachmann/cel-js";
import { isJsonObject, type Json, type JsonObject } from "../../../base/json.ts";
import type { CelRewrite } from "./print.ts";

/** An accented letter is one character in NFC, and a letter followed by an accent in NFD, as a Mac stores it. */
export type UnicodeForm = "NFC" | "NFD" | "as written";

/** An accent by itself, or the way in which a pattern names one. */
const LONE_ACCENT = /\p{M}|\\x\{0*3[0-6][0-9a-f]\}|\\p\{?M[nce]?\b/iu;

const BEYOND_ASCII = /[^\0-\x7f]/;

/**
 * The forms into which a condition's strings and a call's arguments are both put, to be compared. Both forms of a path
 * name one file. Other arguments may name two things, so they are also compared as they are written.
 */
export function listUnicodeForms(nodes: ASTNode[], readsPath: boolean): UnicodeForm[] {
  const forms: UnicodeForm[] = readsPath ? ["NFC"] : ["as written", "NFC"];
  const namesAccent = nodes.some((node) => LONE_ACCENT.test(normalizeText(stringLiteral(node) ?? "", "NFC")));
  return namesAccent ? [...forms, "NFD"] : forms;
}

export function rewriteLiterals(form: UnicodeForm): CelRewrite {
  return (node) => {
    const text = stringLiteral(node);
    return text === undefined ? undefined : JSON.stringify(normalizeText(text, form));
  };
}

function stringLiteral(node: ASTNode): string | undefined {
  return node.op === "value" && typeof node.args === "string" ? node.args : undefined;
}

/** A long run of accents is cut into pieces, because the time to sort it grows with the square of its length. */
export function normalizeText(text: string, form: UnicodeForm): string {
  if (form === "as written" || !BEYOND_ASCII.test(text)) return text;
  return text
    .split(/(\p{M}{32})/u)
    .map((piece) => piece.normalize(form))
    .join("");
}

/** Every rule of a policy reads the same arguments, which are normalised once. */
const normalized = { NFC: new WeakMap<JsonObject, JsonObject>(), NFD: new WeakMap<JsonObject, JsonObject>() };

/** Returns `args` itself if it is in that form already. */
export function normalizeArguments(args: JsonObject, form: UnicodeForm): JsonObject {
  if (form === "as written") return args;
  const known = normalized[form].get(args);
  if (known) return known;
  const text = JSON.stringify(args);
  const result = normalizeText(text, form) === text ? args : (normalizeJson(args, form) as JsonObject);
  normalized[form].set(args, result);
  return result;
}

function normalizeJson(value: Json, form: UnicodeForm): Json {
  if (typeof value === "string") return normalizeText(value, form);
  if (Array.isArray(value)) return value.map((item) => normalizeJson(item, form));
  if (!isJsonObject(value)) return value;
  return Object.fromEntries(
    Object.entries(value).map(([key, item]) => [normalizeText(key, form), normalizeJson(item, form)]),
  );
}
