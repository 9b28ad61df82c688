/** Shows how far a long step has come: on one line in a terminal, and in a log every few seconds. */
export async function withProgress<T>(
  label: string,
  work: (report: (share: number) => void) => Promise<T>,
): Promise<T> {
  const { stderr } = process;
  const everyMs = stderr.isTTY ? 100 : 2000;
  let shownAt = -Infinity;
  const report = (share: number): void => {
    if (performance.now() - shownAt < everyMs) return;
    shownAt = performance.now();
    const line = `${label}: ${Math.floor(share * 100)}%`;
    stderr.write(stderr.isTTY ? `\r${line}` : `${line}\n`);
  };
  report(0);
  try {
    return await work(report);
  } finally {
    if (stderr.isTTY) stderr.write("\r\x1b[K");
  }
}
