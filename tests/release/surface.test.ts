import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { afterAll, beforeAll, describe, expect, test } from "vitest";
import { lacks } from "../support/needs.ts";
import { missing, schemaBreaks } from "./support/compatible.ts";
import { type Installation, install } from "./support/installation.ts";
import { RELEASES, recorded } from "./support/releases.ts";
import { readCommands, readExports, readPolicySchema, readService, readVariables } from "./support/surface.ts";

const bodyOf = (part) => part?.content?.["application/json"]?.schema;

describe.skipIf(lacks("redis-server"))("what programs rely on [needs redis-server]", () => {
  let installation: Installation;
  let now: Awaited<ReturnType<typeof readService>>;
  beforeAll(async () => {
    installation = await install("rules: []");
    now = await readService(installation);
  });
  afterAll(() => installation?.close());

  describe.each(RELEASES)("of %s", (release) => {
    const old = recorded(release, "surface");

    test("every command takes the arguments and flags that it took", async () => {
      const commands = await readCommands(installation.folder);
      for (const [name, { arguments: were, flags }] of Object.entries<typeof old>(old.commands)) {
        expect.soft(missing(flags, commands[name]?.flags, name)).toEqual([]);
        const are = commands[name]?.arguments ?? [];
        const narrowed = were.some((was, at) => !are[at] || (was.many && !are[at].many));
        const demanded = are.some((is, at) => is.required && !were[at]?.required);
        expect.soft({ name, narrowed, demanded }).toEqual({ name, narrowed: false, demanded: false });
      }
    });

    test("every variable is still in .env.example", () => {
      expect(missing(old.variables, readVariables())).toEqual([]);
    });

    test("the release's example policy is still accepted", async () => {
      writeFileSync(join(installation.folder, "example.yaml"), old.examplePolicy);
      expect(await installation.cli("policy", "check", "example.yaml")).toMatchObject({ code: 0 });
    });

    test("the package exports what it exported", async () => {
      expect(missing(old.exports, await readExports())).toEqual([]);
    });

    test("the policy's schema takes every key and value that it took", () => {
      expect(schemaBreaks("input", old.policy, readPolicySchema())).toEqual([]);
    });

    test("every route of the API takes what it took, and describes the replies that it gave", () => {
      const breaks = schemaBreaks("output", old.api.components.schemas.Problem, now.api.components.schemas.Problem);
      for (const [path, methods] of Object.entries<object>(old.api.paths)) {
        for (const [method, was] of Object.entries(methods)) {
          const [at, is] = [`${method} ${path}`, now.api.paths[path]?.[method] ?? {}];
          breaks.push(...missing({ operationId: was.operationId, security: was.security }, is, at));
          for (const { name, schema } of was.parameters) {
            const parameter = is.parameters?.find((parameter) => parameter.name === name);
            breaks.push(...schemaBreaks("input", schema, parameter?.schema, `${at} ${name}`));
          }
          if (was.requestBody)
            breaks.push(...schemaBreaks("input", bodyOf(was.requestBody), bodyOf(is.requestBody), `${at} body`));
          for (const [status, reply] of Object.entries(was.responses)) {
            const other = is.responses?.[status];
            breaks.push(
              ...schemaBreaks("output", bodyOf(reply) ?? {}, other && (bodyOf(other) ?? {}), `${at} ${status}`),
            );
          }
        }
      }
      expect(breaks).toEqual([]);
    });

    test("the model is offered every bundled tool, with the arguments that it took", () => {
      const breaks = Object.keys(old.bundledTools).flatMap((name) =>
        schemaBreaks("input", old.bundledTools[name], now.bundledTools[name], name),
      );
      expect(breaks).toEqual([]);
    });

    test("`holdpoint mcp` has every tool, with the arguments and results that it had", () => {
      const breaks = Object.entries<typeof old>(old.mcpTools).flatMap(([name, { inputSchema, outputSchema }]) => [
        ...schemaBreaks("input", inputSchema, now.mcpTools[name]?.inputSchema, name),
        ...(outputSchema ? schemaBreaks("output", outputSchema, now.mcpTools[name]?.outputSchema, name) : []),
      ]);
      expect(breaks).toEqual([]);
    });
  });
});
