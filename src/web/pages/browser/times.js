const UNITS = [
  ["day", 86_400_000],
  ["hour", 3_600_000],
  ["minute", 60_000],
];
const CLOCK = { timeStyle: "medium" };
const FULL = { dateStyle: "medium", timeStyle: "medium" };

/** Puts every time on the page in the reader's terms. */
export function showTimes() {
  const [clock, full] = [CLOCK, FULL].map((options) => new Intl.DateTimeFormat(undefined, options));
  for (const element of document.querySelectorAll("time")) {
    const at = new Date(element.dateTime);
    const { style } = element.dataset;
    const today = at.toDateString() === new Date().toDateString();
    element.title = full.format(at);
    element.textContent =
      style === "relative" ? distance(at - Date.now()) : (style === "clock" && today ? clock : full).format(at);
  }
}

function distance(ms) {
  const [unit, size] = UNITS.find(([name, size]) => Math.abs(ms) >= (name === "minute" ? size : 1.5 * size)) ?? [];
  if (!unit) return ms > 2000 ? "in under a minute" : "just now";
  return new Intl.RelativeTimeFormat("en").format(Math.round(ms / size), unit);
}
