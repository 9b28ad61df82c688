/** What JSON cannot carry exactly (big integers, decimals, dates, bytes) is a string. */
export type Cell = string | number | boolean | null;
