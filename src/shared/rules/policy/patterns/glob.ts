/** Letter case is ignored, so that `Payments__Transfer` cannot slip past a rule for `payments__transfer`. */
export function matchesTool(patterns: readonly string[], tool: string): boolean {
  const name = tool.toLowerCase();
  return patterns.some((pattern) => matchesGlob(pattern, name));
}

/** `*` stands for any text, and `?` for one character. */
export function matchesGlob(pattern: string, name: string): boolean {
  return matchesWildcards(pattern, name, () => true);
}

/**
 * Whether `patterns` match every name that the pattern `other` matches. It may wrongly say no, but never wrongly yes.
 */
export function coversPattern(patterns: readonly string[], other: string): boolean {
  return patterns.some((pattern) => matchesWildcards(pattern, other, (char) => char !== "*"));
}

export function isGlob(pattern: string): boolean {
  return pattern.includes("*") || pattern.includes("?");
}

// Only the last star is ever retried. A regular expression would retry them all, on a name that a caller chose.
function matchesWildcards(pattern: string, name: string, isOneCharacter: (char: string) => boolean): boolean {
  if (!isGlob(pattern)) return pattern === name;
  let inPattern = 0;
  let inName = 0;
  let star: { inPattern: number; inName: number } | undefined;
  while (inName < name.length) {
    const wanted = pattern[inPattern];
    const char = name.charAt(inName);
    if (wanted === "*") {
      star = { inPattern: ++inPattern, inName };
    } else if (wanted === char || (wanted === "?" && isOneCharacter(char))) {
      inPattern++;
      inName++;
    } else if (star) {
      inPattern = star.inPattern;
      inName = ++star.inName;
    } else {
      return false;
    }
  }
  return /^\**$/.test(pattern.slice(inPattern));
}
