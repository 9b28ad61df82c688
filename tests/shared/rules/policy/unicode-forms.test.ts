import { expect, test } from "vitest";
import { rules, rulingOf } from "../../../support/policy.ts";

const FORMS = ["NFC", "NFD"];
const PAIRS = FORMS.flatMap((literal) => FORMS.map((argument) => [literal, argument]));
const effectOf = (when, effect, args, more = {}) =>
  rulingOf(rules(`tool: do, when: '${when}', ${effect}: true`), "do", args, more).effect;

test.each([
  'args.path.lowerAscii().startsWith("gehälter/")',
  'args.path.split("/")[0] == "Gehälter"',
  'args.path.split("/").exists(name, name in ["Gehälter"])',
  'args.path.indexOf("Gehälter/") == 0',
  '("/" + args.path).matches("^/Geh[äö]lter/")',
  'args.path.split("/")[0] in {"Gehälter": 1}',
  'args.path.split("/")[0] == "Geha\\u0308lter"',
])("%s gives one answer in every form", (written) => {
  for (const [literal, argument] of PAIRS) {
    const [when, path] = [written.normalize(literal), "Gehälter/a".normalize(argument)];
    expect(effectOf(when, "deny", { path })).toBe("deny");
    expect(effectOf(when, "auto_approve", { path })).toBe("auto_approve");
    expect(effectOf(`!(${when})`, "deny", { path })).toBe("gate");
    expect(effectOf(when, "deny", { path: "Gehalter/a" })).toBe("gate");
  }
});

test.each(['args.path.contains("\\u0308")', String.raw`args.path.matches(r"^Geha\x{0308}lter/")`])(
  "%s, which names the accent by itself, denies both forms",
  (when) => {
    for (const form of FORMS) expect(effectOf(when, "deny", { path: "Gehälter/a".normalize(form) })).toBe("deny");
    expect(effectOf(when, "deny", { path: "Gehalter/a" })).toBe("gate");
  },
);

test.each(PAIRS)("a condition in %s holds for a link in %s", (literal, argument) => {
  const reach = { paths: [{ path: "a", access: "read", links: ["Gehälter/a".normalize(argument)] }] };
  const when = 'args.path.startsWith("Gehälter/")'.normalize(literal);
  expect(effectOf(when, "deny", { path: "a" }, { reach })).toBe("deny");
});

test.each(PAIRS)("with a condition in %s and another argument in %s, the stricter result applies", (literal, form) => {
  const [name, written] = ["José".normalize(form), "José".normalize(literal)];
  expect(effectOf(`"${written}" in args.to`, "deny", { to: [name] })).toBe("deny");
  expect(effectOf(`"${written}" in args.set`, "deny", { set: { [name]: 1 } })).toBe("deny");
  // Another server may take the two forms for two accounts.
  expect(effectOf(`args.to == "${written}"`, "auto_approve", { to: name })).toBe(
    literal === form ? "auto_approve" : "gate",
  );
});
