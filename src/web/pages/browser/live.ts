import { findElement } from "./find.ts";
import { localizeTimes } from "./times.ts";

const RETRY_MS = 2000;
/** However busy the server is, a page is fetched no more often than this. */
const PAUSE_MS = 300;
const SETTLE_MS = 1000;
const OFFLINE = "No connection. This page may be out of date. Trying again…";
const STATUS_MESSAGES: Record<number, string> = {
  401: "You are signed out, so this page is no longer kept up to date.",
  404: "This is gone, or no longer yours to see.",
};

/** What the server wrote on the page's `main`. */
interface WatchedPage {
  path: string;
  changes: string;
  version: string;
}

class RequestRefused extends Error {}

/** Keeps the page up to date for as long as the server says that it can change. */
export async function keepPageUpdated(main: HTMLElement): Promise<void> {
  let watched = readWatchedPage(main);
  while (watched.changes) {
    const offline = findElement("#offline");
    // A browser has few connections for each server, so only tabs that are in sight hold one.
    if (document.hidden)
      await new Promise((shown) => document.addEventListener("visibilitychange", shown, { once: true }));
    try {
      if (await hasChanged(watched)) watched = await refresh(watched.path);
      offline.textContent = "";
      await sleep(PAUSE_MS);
    } catch (error) {
      if (error instanceof Error && error.name === "AbortError") continue;
      offline.textContent = error instanceof RequestRefused ? error.message : OFFLINE;
      await sleep(RETRY_MS);
      // An empty version never matches, so the server answers as soon as it can be reached.
      watched = { ...watched, version: "" };
    }
  }
}

function readWatchedPage({ dataset: { path = "", changes = "", version = "" } }: HTMLElement): WatchedPage {
  return { path, changes, version };
}

async function hasChanged({ changes, version }: WatchedPage): Promise<boolean> {
  const url = new URL(changes, document.baseURI);
  url.searchParams.set("seen", version);
  const waiting = new AbortController();
  document.addEventListener("visibilitychange", () => waiting.abort(), { signal: waiting.signal });
  try {
    return (await (await fetchOrThrow(url, waiting.signal)).json()).changed;
  } finally {
    waiting.abort();
  }
}

/** Gives what to watch next. */
async function refresh(path: string): Promise<WatchedPage> {
  const fresh = new DOMParser().parseFromString(await (await fetchOrThrow(path)).text(), "text/html");
  const watched = readWatchedPage(findElement("main", fresh));
  // Never replace the call while the reader may be about to click Approve.
  const [read, current] = [document, fresh].map(
    (page) => page.querySelector<HTMLInputElement>("[name=revision]")?.value,
  );
  if (document.querySelector("button[value=approve]") && current && current !== read) {
    findElement("#edited").hidden = false;
    return watched;
  }
  document.getElementById("edited")?.toggleAttribute("hidden", true);
  const before = readAnnouncement(document);
  for (const part of fresh.querySelectorAll<HTMLElement>("[data-key]"))
    replaceRegion(document.getElementById(part.id), part);
  document.title = fresh.title;
  if (readAnnouncement(document) !== before) findElement("#announcer").textContent = readAnnouncement(document);
  localizeTimes();
  return watched;
}

/** Replaces a region if its key has changed, and keeps its open sections and the keyboard focus. */
function replaceRegion(old: HTMLElement | null, part: HTMLElement): void {
  if (!old || old.dataset.key === part.dataset.key) return;
  const identify = (element: Element): string =>
    `${element.parentElement?.id} ${element.getAttribute("href") ?? element.textContent}`;
  const unfolded = [...old.querySelectorAll("details[open] > summary")].map(identify);
  const { activeElement } = document;
  const focused = activeElement && old.contains(activeElement) && identify(activeElement);
  old.replaceWith(part);
  // A button that has only just appeared cannot be what a click was meant for.
  for (const button of part.querySelectorAll<HTMLButtonElement>("button[value=approve]")) {
    button.disabled = true;
    setTimeout(() => button.removeAttribute("disabled"), SETTLE_MS);
  }
  for (const summary of part.querySelectorAll("summary"))
    summary.parentElement?.toggleAttribute("open", unfolded.includes(identify(summary)));
  const successor = [...part.querySelectorAll<HTMLElement>("a, summary")].find(
    (element) => identify(element) === focused,
  );
  if (focused) (successor ?? findElement("main")).focus({ preventScroll: true });
}

/** What a screen reader is told when it changes. */
function readAnnouncement(page: Document): string {
  return page.querySelector("[data-announce]")?.textContent ?? page.title;
}

async function fetchOrThrow(url: URL | string, signal?: AbortSignal): Promise<Response> {
  const response = await fetch(url, { signal });
  if (!response.ok) throw new RequestRefused(STATUS_MESSAGES[response.status] ?? OFFLINE);
  return response;
}

function sleep(ms: number): Promise<void> {
  return new Promise((resolve) => setTimeout(resolve, ms));
}
