import { isDeepStrictEqual } from "node:util";

/** What `now` lacks of `old`. Lists of names may grow, objects may gain keys, and all else must be the same. */
export function missing(old, now, at = ""): string[] {
  if (now === undefined) return [`${at} is gone`];
  if (Array.isArray(old)) {
    const lost = old.filter((item) => ![now].flat().some((other) => isDeepStrictEqual(item, other)));
    return lost.map((item) => `${at} lacks ${JSON.stringify(item)}`);
  }
  if (old && typeof old === "object")
    return Object.keys(old).flatMap((key) => missing(old[key], now?.[key], `${at}/${key}`));
  return old === now ? [] : [`${at} was ${JSON.stringify(old)}, and is ${JSON.stringify(now)}`];
}

const LOWER_BOUNDS = ["minimum", "exclusiveMinimum", "minLength", "minItems", "minProperties"];
const UPPER_BOUNDS = ["maximum", "exclusiveMaximum", "maxLength", "maxItems", "maxProperties"];

/**
 * How a JSON Schema breaks what was written against `old`. An input must still take every value that it took. An output
 * must still have every field that it had, with the same type, and every value of an enum.
 */
export function schemaBreaks(way: "input" | "output", oldRoot, nowRoot, at = ""): string[] {
  const compared = new Map<object, Set<object>>();

  function compare(oldNode, nowNode, at: string): string[] {
    if (nowNode === undefined) return [`${at} is gone`];
    const [olds, nows] = [alternativesOf(oldNode, oldRoot), alternativesOf(nowNode, nowRoot)];
    const lost = olds.flatMap((old) => {
      const tries = nows.filter((now) => hasType(now, old)).map((now) => compareOne(old, now, at));
      return tries.sort((a, b) => a.length - b.length)[0] ?? [`${at} is no longer of type ${old.type ?? "any"}`];
    });
    const added = way === "output" ? nows.filter((now) => !olds.some((old) => hasType(old, now))) : [];
    return [...lost, ...added.map((now) => `${at} may now be of type ${now.type ?? "any"}`)];
  }

  function compareOne(old, now, at: string): string[] {
    // A schema may refer to itself.
    const under = compared.get(old) ?? new Set();
    if (under.has(now)) return [];
    compared.set(old, under.add(now));
    const [had, has] = [old.required ?? [], now.required ?? []];
    const [oldValues, nowValues] = [valuesOf(old), valuesOf(now)];
    const breaks = [
      ...Object.keys(old.properties ?? {}).flatMap((key) =>
        compare(old.properties[key], now.properties?.[key], `${at}/${key}`),
      ),
      ...["items", "additionalProperties", "propertyNames"]
        .filter((key) => typeof now[key] === "object" && old[key] !== false)
        .flatMap((key) => compare(typeof old[key] === "object" ? old[key] : {}, now[key], `${at}/${key}`)),
      ...(oldValues && nowValues ? missing(oldValues, nowValues, at) : []),
      ...(way === "output"
        ? had.filter((key) => !has.includes(key)).map((key) => `${at}/${key} may now be left out`)
        : [
            ...has.filter((key) => !had.includes(key)).map((key) => `${at}/${key} is now required`),
            ...narrowings(old, now).map((key) => `${at} has a narrower ${key}`),
          ]),
    ];
    under.delete(now);
    return breaks;
  }

  return compare(oldRoot, nowRoot, at);
}

function narrowings(old, now): string[] {
  return [
    ...LOWER_BOUNDS.filter((key) => now[key] > (old[key] ?? -Infinity)),
    ...UPPER_BOUNDS.filter((key) => now[key] < (old[key] ?? Infinity)),
    ...["pattern", "format"].filter((key) => now[key] && now[key] !== old[key]),
    ...(valuesOf(now) && !valuesOf(old) ? ["enum"] : []),
    ...(now.additionalProperties === false && old.additionalProperties !== false ? ["set of keys"] : []),
  ];
}

const valuesOf = (schema) => schema.enum ?? ("const" in schema ? [schema.const] : undefined);

const hasType = (wide, narrow) =>
  !wide.type || wide.type === narrow.type || (wide.type === "number" && narrow.type === "integer");

function alternativesOf(schema, root) {
  if (schema.$ref) {
    const steps = schema.$ref.split("/").slice(1);
    return alternativesOf(
      steps.reduce((node, step) => node[step], root),
      root,
    );
  }
  const choices = schema.anyOf ?? schema.oneOf ?? (schema.allOf?.length === 1 ? schema.allOf : undefined);
  if (choices) return choices.flatMap((choice) => alternativesOf(choice, root));
  return Array.isArray(schema.type) ? schema.type.map((type) => ({ ...schema, type })) : [schema];
}
