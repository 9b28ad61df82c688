import canonicalize from "canonicalize";
import fc from "fast-check";
import { expect, test } from "vitest";
import { canonicalJson } from "../../../src/shared/base/wire/canonical.ts";

test("our canonical JSON is that of RFC 8785's own library", () => {
  const json = fc.jsonValue({ stringUnit: "binary", depthSize: "medium" });
  const numberedKeys = fc.dictionary(fc.oneof(fc.nat(200).map(String), fc.string()), json);
  fc.assert(
    fc.property(fc.oneof(json, numberedKeys), (value) => void expect(canonicalJson(value)).toBe(canonicalize(value))),
    { seed: 8785, numRuns: 500 },
  );
});
