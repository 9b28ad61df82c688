// The tools of a server that keeps a selected project in its session. Run as a program, it serves them over stdio and
// appends each start and call to the file EVENTS. With HINTED set, `select` says that it only reads. With LOCK set,
// it holds that file, and exits at start if another copy does.
import { appendFileSync, rmSync, writeFileSync } from "node:fs";
import { fileURLToPath } from "node:url";
import { send, serveStdio, text } from "./rpc.mjs";

export function projectSession(record, hinted = false) {
  let project = "production";
  const select = { name: "select", inputSchema: { type: "object" }, annotations: { readOnlyHint: hinted } };
  const others = () => ["show", "purge", ...(project === "beta" ? ["migrate"] : [])];
  return {
    list: () => ({ tools: [select, ...others().map((name) => ({ name, inputSchema: { type: "object" } }))] }),
    call({ name, arguments: args }) {
      if (name === "select") project = args.project;
      record({ type: name, project });
      return text(`${name} in ${project}`);
    },
  };
}

if (process.argv[1] === fileURLToPath(import.meta.url)) {
  const record = (event) => appendFileSync(process.env.EVENTS, `${JSON.stringify({ pid: process.pid, ...event })}\n`);
  const { list, call } = projectSession(record, Boolean(process.env.HINTED));
  if (process.env.LOCK) {
    writeFileSync(process.env.LOCK, "", { flag: "wx" });
    process.on("exit", () => rmSync(process.env.LOCK, { force: true }));
  }
  record({ type: "start" });
  serveStdio({
    "tools/list": list,
    "tools/call"(params) {
      const result = call(params);
      if (params.name === "select") send({ method: "notifications/tools/list_changed" });
      return result;
    },
  });
  process.stdin.on("end", () => process.exit(0));
}
