import { expect, test } from "vitest";
import { Sealer } from "../../../src/shared/store/redis/sealer.ts";

test("what is sealed shows nothing, and does not open with any byte changed or cut off, or in another place", () => {
  const sealer = new Sealer("the first secret");
  const sealed = sealer.seal("here", { text: "payroll" });
  expect(sealed.includes("payroll")).toBe(false);
  expect(sealer.open("here", sealed)).toEqual({ text: "payroll" });
  expect(() => sealer.open("there", sealed)).toThrow(/changed outside Holdpoint/);
  for (const at of sealed.keys()) {
    const flipped = Buffer.from(sealed.map((byte, each) => (each === at ? byte ^ 1 : byte)));
    for (const spoilt of [flipped, sealed.subarray(0, at)]) {
      expect(() => sealer.open("here", spoilt)).toThrow(expect.objectContaining({ name: "SealError" }));
    }
  }
});
