import { readdirSync, readFileSync } from "node:fs";

export const RECORDINGS = new URL("../recordings/", import.meta.url);

/** Every release that has been recorded, by the name of its folder. */
export const RELEASES = readdirSync(RECORDINGS).filter((name) => !name.startsWith("."));

export const recorded = (release: string, file: string) =>
  JSON.parse(readFileSync(new URL(`${release}/${file}.json`, RECORDINGS), "utf8"));
