/** What the policy redacts: the names of fields, and the values that have been seen in them. */
export interface RedactionState {
  fields: string[];
  values: string[];
  /** Those of the values that nobody but the writer of a call has put under a redacted field. */
  labelled?: string[];
  /** Those of the values that the planner was the first to say. */
  invented?: string[];
}

export function mergeRedactions(hides: readonly RedactionState[]): RedactionState {
  const all = (list: keyof RedactionState): string[] => [...new Set(hides.flatMap((hide) => hide[list] ?? []))];
  const confirmed = new Set(
    hides.flatMap(({ values, labelled }) => {
      const unconfirmed = new Set(labelled);
      return values.filter((value) => !unconfirmed.has(value));
    }),
  );
  const [labelled, invented] = [all("labelled").filter((value) => !confirmed.has(value)), all("invented")];
  return {
    fields: all("fields"),
    values: all("values"),
    ...(labelled.length > 0 && { labelled }),
    ...(invented.length > 0 && { invented }),
  };
}
