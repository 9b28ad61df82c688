const UNITS = [
  ["day", 86_400_000],
  ["hour", 3_600_000],
  ["minute", 60_000],
] as const;
const CLOCK = { timeStyle: "medium" } as const;
const FULL = { dateStyle: "medium", timeStyle: "medium" } as const;

/** Puts every time on the page in the reader's terms. */
export function localizeTimes(): void {
  const [clock, full] = [new Intl.DateTimeFormat(undefined, CLOCK), new Intl.DateTimeFormat(undefined, FULL)];
  for (const element of document.querySelectorAll("time")) {
    const at = new Date(element.dateTime);
    const { style } = element.dataset;
    const today = at.toDateString() === new Date().toDateString();
    element.title = full.format(at);
    element.textContent =
      style === "relative"
        ? formatRelativeTime(at.getTime() - Date.now())
        : (style === "clock" && today ? clock : full).format(at);
  }
}

function formatRelativeTime(ms: number): string {
  const [unit, size] = UNITS.find(([name, size]) => Math.abs(ms) >= (name === "minute" ? size : 1.5 * size)) ?? [];
  if (!unit || !size) return ms > 2000 ? "in under a minute" : "just now";
  return new Intl.RelativeTimeFormat("en").format(Math.round(ms / size), unit);
}
