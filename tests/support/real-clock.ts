import { afterEach, vi } from "vitest";

// Files share a process, so a clock that one test has set must not reach the next.
afterEach(() => void vi.useRealTimers());
