export interface StdioEndpoint {
  type: "stdio";
  command: string;
  args: string[];
  env: Record<string, string>;
  cwd?: string;
}

export interface HttpEndpoint {
  type: "http";
  url: string;
  headers: Record<string, string>;
}

export type McpServerConfig = (StdioEndpoint | HttpEndpoint) & {
  name: string;
  /** Whether its `readOnlyHint` is believed. */
  trusted: boolean;
  /** The operator declares that the server keeps no state in a session, so all runs may share one. */
  shared?: boolean;
  /** The operator declares that only these tools change a session's state, and that they are safe to repeat. */
  replay?: string[];
  timeoutMs?: number;
  /** What its `${VAR}`s stood for, to be kept out of logs wherever they were put. */
  secrets?: string[];
};
