export interface StdioEndpoint {
  type: "stdio";
  command: string;
  args: string[];
  env: Record<string, string>;
  cwd?: string;
}

export interface OAuthSettings {
  /** Without one, Holdpoint registers itself. */
  clientId?: string;
  clientSecret?: string;
  scopes?: string[];
  redirectUri?: string;
  /** These two take the place of discovery. */
  authorizationUrl?: string;
  tokenUrl?: string;
}

export interface HttpEndpoint {
  type: "http";
  url: string;
  headers: Record<string, string>;
  oauth?: OAuthSettings | false;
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

/** Whether a login's token may be sent to the server. An `Authorization` header of its own rules that out. */
export function canLogIn(config: McpServerConfig): config is McpServerConfig & HttpEndpoint {
  return config.type === "http" && config.oauth !== false && !hasAuthorization(config.headers);
}

export function hasAuthorization(headers: Record<string, string>): boolean {
  return Object.keys(headers).some((name) => name.toLowerCase() === "authorization");
}
