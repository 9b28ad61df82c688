import { expect, test, vi } from "vitest";
import { ApprovalDenied } from "../../src/sdk/index.ts";
import { RecentDenials } from "../../src/sdk/mcp/recent-denials.ts";

test("a denial is given again, with its reason, for five minutes that asking does not prolong", async () => {
  const [denials, { signal }, start] = [new RecentDenials(), new AbortController(), Date.now()];
  const askAfter = (minutes: number, call = "wipe") => {
    vi.setSystemTime(start + minutes * 60_000);
    return denials.unlessDenied(call, signal, async () => "asked").catch((error) => error.message);
  };
  vi.setSystemTime(start);
  denials.remember("wipe", new ApprovalDenied("Ben denied it: not on a Friday", "apr_1"), signal);
  expect(await askAfter(0, "other")).toBe("asked");
  expect(await askAfter(4.9)).toContain("not on a Friday");
  expect(await askAfter(5)).toBe("asked");
});
