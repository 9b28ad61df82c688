import { Client } from "@modelcontextprotocol/client";
import { StdioClientTransport } from "@modelcontextprotocol/client/stdio";
import { Client as OldClient } from "@modelcontextprotocol/sdk/client/index.js";
import { ListRootsRequestSchema } from "@modelcontextprotocol/sdk/types.js";
import { onTestFinished } from "vitest";
import { MAIN } from "../support/cli.ts";
import { connectMcp } from "../support/sdk.ts";

const INFO = { name: "test", version: "1" };
const capabilities = { roots: {} };
const listRoots = () => ({ roots: [{ uri: "file:///shop" }] });

type Options = { cwd: string; env: object };

async function connectOld(args: string[], options: Options) {
  const client = new OldClient(INFO, { capabilities });
  client.setRequestHandler(ListRootsRequestSchema, listRoots);
  return connectMcp(args, { ...options, client });
}

/** It speaks revision 2026-07-28 if the server does. */
async function connectNew(args: string[], { cwd, env }: Options) {
  const client = new Client(INFO, { capabilities, versionNegotiation: { mode: "auto" } });
  client.setRequestHandler("roots/list", listRoots);
  const server = { command: process.execPath, args: [MAIN, ...args], cwd, env: { HOME: cwd, ...env } };
  onTestFinished(() => client.close());
  await client.connect(new StdioClientTransport({ ...server, stderr: "ignore" }));
  const call = (name: string, values = {}, options = {}) => client.callTool({ name, arguments: values }, options);
  return { client, call };
}

/** The official client in each major version, connected to the built command. Each answers a request for its roots. */
export const CLIENTS = { "1.x": connectOld, "2.x": connectNew };
