import { spawnSync } from "node:child_process";
import { mkdtempSync, readdirSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import fc from "fast-check";
import { expect, it, onTestFinished } from "vitest";
import { readCommands } from "../../../../src/shared/operations/reach/read-commands.ts";

const BASH = spawnSync("sh", ["-c", "command -v bash"], { encoding: "utf8" }).stdout?.trim();
const RUNS = Number(process.env.SHELL_RUNS ?? 600);

// The scripts can name nothing but the stubs aa, bb and cc: bash gets no PATH, and no piece has a slash or a dot.
const ODD = [..."'\"`\\#;&|(){}$!=<>* \t\n\r", "\\\n", "$(", "${", "<<E", "\nE\n", "$'", "\\ ", "2", "[", "]"];
const { script } = fc.letrec((tie) => {
  const inner = (wrap) => tie("script").map(wrap);
  const joined = (part, between, maxLength) =>
    fc.array(part, { minLength: 1, maxLength }).map((parts) => parts.join(between));
  const plain = fc.constantFrom(
    "x",
    "-y",
    "'a; bb'",
    '"c && \\" cc"',
    "\\;",
    "$'\\x41'",
    "a#b",
    "$v",
    '"$v"',
    "{a,b}",
    "''",
  );
  const piece = fc.oneof(
    { maxDepth: 2, depthIdentifier: "nest" },
    { arbitrary: plain, weight: 10 },
    ...[(s) => `$(${s})`, (s) => `"$(${s})"`, (s) => `\`${s}\``, (s) => `\${v:-$(${s})}`].map(inner),
  );
  const name = fc.constantFrom("aa", "bb", "cc", "a\\a", '"bb"', "c'c'", "v=1 aa", "eval bb", "command cc", "time aa");
  const tail = fc.constantFrom(..."     ", " 2>&1", " >f", " 2>&1 z", " # cc", " <<<x", " \\\n z");
  const simple = fc.tuple(name, joined(joined(piece, "", 2), " ", 2), tail).map(([a, b, c]) => `${a} ${b}${c}`);
  const statement = fc.oneof(
    { maxDepth: 2, depthIdentifier: "nest" },
    { arbitrary: simple, weight: 14 },
    ...[
      (s) => `( ${s}\n)`,
      (s) => `{ ${s}\n}`,
      (s) => `if aa; then ${s}\nfi`,
      (s) => `for i in 1; do ${s}\ndone`,
      (s) => `case x in x) ${s}\n;; esac`,
      (s) => `aa <<E\n$(${s})\nE\nbb`,
      (s) => `aa <<'E' | bb\n${s}\nE\ncc`,
    ].map(inner),
  );
  const operator = fc.constantFrom("; ", " && ", " || ", " | ", "\n", " & ");
  return {
    script: fc.oneof(
      statement,
      fc.tuple(statement, operator, statement).map((parts) => parts.join("")),
    ),
  };
});
const damaged = fc
  .tuple(script, fc.array(fc.tuple(fc.nat(), fc.constantFrom(...ODD), fc.nat(1)), { maxLength: 2 }))
  .map(([text, changes]) =>
    changes.reduce(
      (all, [n, odd, cut]) => all.slice(0, n % all.length) + odd + all.slice((n % all.length) + cut),
      text,
    ),
  );

function mayBe([word, ...words], ran) {
  if (word === undefined) return ran.length === 0;
  if (typeof word === "string") return ran[0] === word && mayBe(words, ran.slice(1));
  const fits = ran.length > 0 && ran[0].startsWith(word.start) && ran[0].endsWith(word.end);
  if (!word.many) return fits && mayBe(words, ran.slice(1));
  return mayBe(words, ran) || (fits && mayBe([word, ...words], ran.slice(1)));
}

it.skipIf(!BASH)(
  "finds every program that bash runs and every file that it writes, or says that it cannot",
  async () => {
    const folder = mkdtempSync(join(tmpdir(), "holdpoint-shell-"));
    onTestFinished(() => rmSync(folder, { recursive: true, force: true }));
    // bash calls this in place of any program that it cannot find.
    const stubs = join(folder, "stubs");
    const record = `local line; printf -v line '%s\\37' "$@"; printf '%s\\36' "\${line//$'\\n'/$'\\35'}" >&9`;
    writeFileSync(stubs, `command_not_found_handle() { ${record}; }`);
    let cwd = mkdtempSync(join(folder, "run-"));
    const [missed, counts] = [[], { understood: 0, ran: 0 }];
    for (const text of fc.sample(damaged, { seed: Number(process.env.SHELL_SEED ?? 16), numRuns: RUNS })) {
      const commands = await readCommands(text);
      if (commands.some(({ unknown }) => unknown)) continue;
      const { output } = spawnSync(BASH, ["--norc", "-c", "--", text], {
        ...{ cwd, encoding: "utf8", timeout: 20_000, env: { PATH: join(folder, "none"), BASH_ENV: stubs } },
        stdio: [...Array(9).fill("ignore"), "pipe"],
      });
      const ran = output[9].split("\x1e").slice(0, -1);
      for (const line of ran) {
        const words = line.replaceAll("\x1d", "\n").split("\x1f").slice(0, -1);
        if (!commands.some((command) => mayBe(command.words, words))) missed.push({ text, words });
      }
      if (readdirSync(cwd).length > 0) {
        if (!commands.some(({ kind }) => kind === "write")) missed.push({ text, wrote: true });
        cwd = mkdtempSync(join(folder, "run-"));
      }
      counts.understood++;
      counts.ran += ran.length;
    }
    expect(missed).toEqual([]);
    expect(counts.understood).toBeGreaterThan(RUNS / 4);
    expect(counts.ran).toBeGreaterThan(counts.understood);
  },
  300_000,
);
