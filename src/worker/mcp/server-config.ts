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
  timeoutMs?: number;
  /** What its `${VAR}`s stood for, to be kept out of logs wherever they were put. */
  secrets?: string[];
};
