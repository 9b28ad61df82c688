import fc from "fast-check";
import { describe, expect, test } from "vitest";
import { listRedisPasswords, parseRedisAddress, withoutPasswords } from "../../../src/shared/store/redis/address.ts";

describe("REDIS_URL", () => {
  test.each([
    ["redis://h", { host: "h", port: 6379, db: 0 }],
    ["REDIS://me:p@ss%2F@[::1]:7000/2", { host: "::1", port: 7000, db: 2, username: "me", password: "p@ss/" }],
    ["rediss://:100%@h.example", { password: "100%", tls: { servername: "h.example" } }],
    [
      "redis+sentinel://:pw@a,b:1/main/3?sentinel_password=a+b",
      {
        name: "main",
        db: 3,
        password: "pw",
        sentinelPassword: "a+b",
        sentinels: [
          { host: "a", port: 26379 },
          { host: "b", port: 1 },
        ],
      },
    ],
  ])("reads %s", (url, options) => expect(parseRedisAddress(url)).toMatchObject(options));

  test.each([
    ["localhost:6379", /such as redis:\/\//],
    ["redis://:a/b@h", /%2F/],
    ["redis://a,b", /redis\+sentinel/],
    ["redis+sentinel://a,b", /primary's name/],
    ["redis://h/main", /database's number/],
    ["redis://h?ssl=true", /only these parameters/],
  ])("says what is wrong with %s", (url, fault) => expect(parseRedisAddress(url)).toMatch(fault));

  test("gives back any password that is escaped, shows none, and throws on no text", () => {
    const check = fc.property(fc.string({ unit: "grapheme", minLength: 1 }), (text) => {
      const url = `redis://:${encodeURIComponent(text)}@h:1`;
      expect(listRedisPasswords(url)).toEqual([text]);
      expect(withoutPasswords(url)).toBe("redis://h:1");
      expect(parseRedisAddress(`redis://${text}`)).toBeTruthy();
    });
    fc.assert(check, { seed: 6, numRuns: 500 });
  });
});
