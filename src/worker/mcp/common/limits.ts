import { formatNumber } from "../../../shared/base/text/wording.ts";

export interface McpTiming {
  /** A call's wait for an answer or for progress, unless its server has a `timeout`. */
  callMs: number;
  /** How far progress can extend a call. A server's longer `timeout` wins. */
  longestCallMs: number;
  /** To start a server, complete the handshake and list its tools. */
  startMs: number;
  /** How long a process gets to say which revisions it speaks, before the older handshake is tried as well. */
  probeMs: number;
  /** How long the first start of a server may hold up everyone's tool list. */
  firstListMs: number;
  /** The same for reading a list again. */
  relistMs: number;
  /** When a list is read again unasked: a server without sessions cannot announce a change. */
  listAgeMs: number;
  /** A server that lets a call time out and then ignores a ping for this long is restarted. */
  pingMs: number;
  /** The pause after a second failure in a row, which doubles with each further one. */
  backoffMs: number;
  longestBackoffMs: number;
  /** A call waits for a backoff up to this long, and fails if the backoff is longer. */
  shortBackoffMs: number;
  /** How long a server gets to exit after each request to stop, before the next and harsher one. */
  stopMs: number;
  /** How long a paused run's process is kept, when its state cannot be had any other way. */
  parkMs: number;
  /** How long a worker leaves such a run to the worker that may have its process. */
  handOverMs: number;
  /** How long a run waits for its turn at a server that cannot run twice at once. */
  turnMs: number;
}

export const DEFAULT_TIMING: Readonly<McpTiming> = {
  callMs: 60_000,
  longestCallMs: 600_000,
  startMs: 60_000,
  probeMs: 3_000,
  firstListMs: 15_000,
  relistMs: 500,
  listAgeMs: 300_000,
  pingMs: 10_000,
  backoffMs: 250,
  longestBackoffMs: 30_000,
  shortBackoffMs: 2_000,
  stopMs: 2_000,
  parkMs: 1_800_000,
  handOverMs: 2_000,
  turnMs: 120_000,
};

/** The most processes that one worker keeps for paused runs, for each server. */
export const MAX_PARKED = 8;
/** How often a server may send one call back for input, and how many questions it may ask during one. */
export const [MAX_ROUNDS, MAX_QUESTIONS] = [10, 10];
/** As much as a form in Slack holds. */
export const [MAX_QUESTION_FIELDS, MAX_QUESTION_CHOICES] = [40, 100];
export const MAX_REQUEST_STATE = 1_000_000;
export const MAX_MESSAGE_BYTES = 64 * 1024 * 1024;
export const MAX_MESSAGE_VALUES = 2_000_000;
export const TOO_MANY_VALUES = `more than ${formatNumber(MAX_MESSAGE_VALUES)} keys and values`;
export const MAX_RESULT_BLOCKS = 10_000;
export const MAX_RESULT_CHARACTERS = 1_000_000;
export const MAX_LIST_PAGES = 1_000;
export const MAX_LIST_TOOLS = 10_000;
export const MAX_LIST_CHARACTERS = 16_000_000;
