import { isDeepStrictEqual } from "node:util";
import { isJsonNumber } from "../../../base/exact-number.ts";
import { isJsonObject, type Json, type JsonObject, writeJson } from "../../../base/json.ts";
import type { Masker } from "../masker.ts";
import { MARK_PATTERN, REDACTED } from "../scan/marks.ts";
import { alignItems } from "./align-items.ts";
import { describeCopiedMark, restoreText, TextRestoreError } from "./restore-text.ts";

const MUST_STAY_REDACTED = `is redacted, so it cannot be changed or removed. Leave it as "${REDACTED}".`;

/** Where a value is. `path` is spelled with masked keys, since problems are shown to the approver. */
interface JsonLocation {
  path: string;
  key?: string;
}

class RestoreError extends Error {
  constructor({ path }: JsonLocation, what: string) {
    super(`${path || "The value"} ${what}`);
  }
}

/** Undoes the masking in `edited`, which began as `masker.json(original)`. A problem never quotes a hidden value. */
export function restoreMasked(edited: Json, original: Json, masker: Masker): { value: Json } | { problem: string } {
  /** `now` is undefined for a value that was removed, `was` for one that was added. */
  function restore(now: Json | undefined, was: Json | undefined, place: JsonLocation): Json | undefined {
    if (place.key !== undefined && masker.redacts(place.key)) {
      if (was === undefined)
        throw new RestoreError(place, "is redacted, so it cannot be added: nobody could check it.");
      if (now !== REDACTED) throw new RestoreError(place, MUST_STAY_REDACTED);
      return was;
    }
    if (isJsonNumber(was) && now === masker.json(was, place.key)) return was;
    // A value that changes its type is one removed and one added, and each has to pass.
    const object =
      isJsonObject(now) || isJsonObject(was) ? restoreObject(asObject(now), asObject(was), place) : undefined;
    const list = Array.isArray(now) || Array.isArray(was) ? restoreList(asList(now), asList(was), place) : undefined;
    const text = typeof now === "string" || typeof was === "string" ? restoreString(now, was, place) : undefined;
    return isJsonObject(now) ? object : Array.isArray(now) ? list : typeof now === "string" ? text : now;
  }

  function restoreString(now: Json | undefined, was: Json | undefined, place: JsonLocation): string {
    try {
      return restoreText(typeof now === "string" ? now : "", typeof was === "string" ? was : "", masker, place.key);
    } catch (error) {
      throw error instanceof TextRestoreError ? new RestoreError(place, error.message) : error;
    }
  }

  function restoreObject(now: JsonObject, was: JsonObject, { path }: JsonLocation): JsonObject {
    const trueKeys = masker.keys(was);
    const placeOf = (shown: string, key: string): JsonLocation => ({ path: path ? `${path}.${shown}` : shown, key });
    for (const [shown, key] of trueKeys) {
      if (!Object.hasOwn(now, shown)) restore(undefined, was[key], placeOf(shown, key));
    }
    const entries = Object.entries(now).map(([shown, value]): [string, Json] => {
      const key = trueKeys.get(shown);
      const place = placeOf(shown, masker.nameOf(was, key ?? shown));
      const [mark] = (key === undefined && shown.match(MARK_PATTERN)) || [];
      if (mark) throw new RestoreError(place, describeCopiedMark(mark));
      return [key ?? shown, restore(value, key === undefined ? undefined : was[key], place) ?? null];
    });
    return Object.fromEntries(entries);
  }

  function restoreList(now: Json[], was: Json[], { path, key }: JsonLocation): Json[] {
    const shown = was.map((item) => masker.json(item, key));
    const placeOf = (at: number): JsonLocation => ({ path: `${path}[${at}]`, key });
    const [marked, sources] = [listItemsWithMarks(now), listItemsWithMarks(shown)];
    const places = alignItems(
      marked.map(({ text }) => text),
      sources.map(({ text }) => text),
    );
    const origins = new Map(marked.map(({ at }, turn) => [at, sources[places[turn] ?? -1]?.at]));
    if (marked.length <= sources.length && places.includes(undefined)) {
      throw new RestoreError(
        { path },
        "has changed too much to tell which hidden value is which. Change one item at a time.",
      );
    }
    const kept = new Set(origins.values());
    for (const { at } of sources)
      if (!kept.has(at) && !places.includes(undefined)) restore(undefined, was[at], placeOf(at));
    return now.map((item, at) => {
      const origin = origins.get(at) ?? -1;
      return (isDeepStrictEqual(item, shown[origin]) ? was[origin] : restore(item, was[origin], placeOf(at))) ?? null;
    });
  }

  try {
    return { value: restore(edited, original, { path: "" }) ?? null };
  } catch (error) {
    if (error instanceof RestoreError) return { problem: error.message };
    throw error;
  }
}

function listItemsWithMarks(items: Json[]): { at: number; text: string }[] {
  return items.map((item, at) => ({ at, text: writeJson(item) })).filter(({ text }) => text.search(MARK_PATTERN) >= 0);
}

function asObject(value: Json | undefined): JsonObject {
  return isJsonObject(value) ? value : {};
}

function asList(value: Json | undefined): Json[] {
  return Array.isArray(value) ? value : [];
}
