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
  /** The operator's word that it keeps no state in a session, so that all runs may use one. */
  shared?: boolean;
  /** The operator's word that these tools alone change a session's state, and are safe to repeat. */
  replay?: string[];
  timeoutMs?: number;
  /** What its `${VAR}`s stood for, to be kept out of logs wherever they were put. */
  secrets?: string[];
};
