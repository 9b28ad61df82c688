import { readFileSync } from "node:fs";

export interface Cost {
  cpuMs: number;
  bytes: number;
}

const MS_A_TICK = 10;

/** The CPU time and the peak memory of the processes that `work` starts and leaves running, and of theirs. Linux only. */
export async function costOfChildren(work: () => Promise<void>): Promise<Cost> {
  const earlier = childrenOf(process.pid);
  const started = (): number[] =>
    childrenOf(process.pid)
      .filter((pid) => !earlier.includes(pid))
      .flatMap(family);
  const total = (of: (pid: number) => number): number => started().reduce((sum, pid) => sum + of(pid), 0);
  let bytes = 0;
  const look = (): void => {
    bytes = Math.max(bytes, total(peakBytesOf));
  };
  const looking = setInterval(look, 20);
  await work().finally(() => clearInterval(looking));
  look();
  return { cpuMs: total(cpuMsOf), bytes };
}

function family(pid: number): number[] {
  return [pid, ...childrenOf(pid).flatMap(family)];
}

function childrenOf(pid: number): number[] {
  return about(pid, `task/${pid}/children`).split(" ").filter(Boolean).map(Number);
}

function peakBytesOf(pid: number): number {
  return Number(/^VmHWM:\s+(\d+)/m.exec(about(pid, "status"))?.[1] ?? 0) * 1024;
}

/** Its own, and that of its children that have ended. */
function cpuMsOf(pid: number): number {
  const ticks = about(pid, "stat").split(") ").at(-1)?.split(" ").slice(11, 15) ?? [];
  return ticks.reduce((sum, each) => sum + Number(each), 0) * MS_A_TICK;
}

/** Empty if the process has ended. */
function about(pid: number, file: string): string {
  try {
    return readFileSync(`/proc/${pid}/${file}`, "utf8");
  } catch {
    return "";
  }
}
