import { expect, it } from "vitest";
import { findProxy } from "../../../src/shared/base/proxy.ts";

const hostFor = (address, env) => findProxy(new URL(address), { HTTPS_PROXY: "proxy.test:3128", ...env })?.host;

it.each([
  ["https://a.test", "", true],
  ["https://a.test", "*", false],
  ["https://b.a.test", "other.test, A.test", false],
  ["https://b.a.test", "*.a.test", false],
  ["https://ba.test", ".a.test", true],
  ["https://a.test", "a.test:443", false],
  ["https://a.test:8443", "a.test:443", true],
  ["https://10.1.2.3", "10.0.0.0/8", false],
  ["https://11.1.2.3", "10.0.0.0/8,10.0.0.0/99,2.3", true],
  ["https://[fd00::1]", "fd00::/8", false],
  ["https://localhost", "", false],
  ["https://[::1]:8443", "", false],
  ["http://a.test", "", false],
])("%s with NO_PROXY=%j goes through HTTPS_PROXY: %s", (address, NO_PROXY, isProxied) => {
  expect(hostFor(address, { NO_PROXY })).toBe(isProxied ? "proxy.test:3128" : undefined);
});

it("reads the names in lower case first", () => {
  expect(hostFor("https://a.test", { https_proxy: " http://lower.test " })).toBe("lower.test");
});

it("names a variable that it cannot use, without quoting it", () => {
  expect(() => hostFor("https://a.test", { HTTPS_PROXY: "socks5://me:secret@proxy.test" })).toThrow(
    /^HTTPS_PROXY must be an http or https address(?!.*secret)/,
  );
});
