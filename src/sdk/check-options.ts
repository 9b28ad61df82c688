/** Refuses unknown options, since a misspelt `minApprovals` or `args` would silently weaken a check. */
export function checkOptions(caller: string, options: unknown, known: readonly string[]): void {
  if (typeof options !== "object" || options === null) throw new TypeError(`${caller} takes an object of options.`);
  const unknown = Object.keys(options).find((name) => !known.includes(name));
  if (unknown !== undefined)
    throw new TypeError(`${caller} has no option ${JSON.stringify(unknown)}. It takes ${known.join(", ")}.`);
}
