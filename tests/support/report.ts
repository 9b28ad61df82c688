import { loadTrace } from "../../src/shared/operations/runs/load-runs.ts";
import { buildRunReport } from "../../src/shared/views/run-report.ts";

/** The run as the API and `run --json` give it. */
export const loadReport = async (store, run) => buildRunReport(run, await loadTrace(store, run));
