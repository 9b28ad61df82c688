/** For a place that cannot know the reader's time zone. */
export function formatTime(at: number): string {
  return `${new Date(at).toISOString().slice(0, 16).replace("T", " ")} UTC`;
}

export function isoTime(at: number): string {
  return new Date(at).toISOString();
}
