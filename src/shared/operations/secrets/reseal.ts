import { HoldpointError } from "../../base/errors.ts";
import type { Person } from "../../rules/people/person.ts";
import { listProcesses } from "../../store/queue/processes.ts";
import { listPreviousMarkers } from "../../store/redis/format-marker.ts";
import { keys } from "../../store/redis/keys.ts";
import { resealAll } from "../../store/redis/reseal.ts";
import type { Store } from "../../store/store.ts";
import { loadRetiredKeys, PUBLIC_KEYS, RETIRED } from "./retired-keys.ts";

/** One pass does the work and the next finds nothing, unless an archive or another reseal got in between. */
const MAX_PASSES = 4;
const MAX_NAMED_KEYS = 5;

export interface ResealOptions {
  by: Person;
  /** For a Redis that does not list its clients. */
  skipProcessCheck?: boolean;
}

/**
 * Seals everything with the current secret, while work goes on. Once it has returned, no previous secret is needed. Gives
 * how many values it sealed again.
 */
export async function resealStore(store: Store, { by, skipProcessCheck }: ResealOptions): Promise<number> {
  let resealed = 0;
  for (let passes = 1; passes <= MAX_PASSES; passes++) {
    await requireOneSecret(store, skipProcessCheck);
    const pass = await resealAll(store.redis, store.sealer);
    resealed += pass.resealed;
    if (pass.resealed > 0) continue;
    if (pass.damaged.size > 0) throw damagedKeysError([...pass.damaged]);
    await requireOneSecret(store, skipProcessCheck);
    await retirePreviousSecrets(store, by, resealed);
    return resealed;
  }
  throw new HoldpointError(
    "Something keeps writing with a previous secret, so keep that secret. Restart every process with the new HOLDPOINT_SECRET, and reseal again.",
  );
}

async function requireOneSecret({ redis, sealer }: Store, mayBeUnknown = false): Promise<void> {
  const processes = await listProcesses(redis);
  if (!processes && !mayBeUnknown) {
    throw new HoldpointError(
      "Redis does not list its clients, so Holdpoint cannot tell whether a process still writes with a previous secret. Check that every bot and worker has this version and the new HOLDPOINT_SECRET, and add --skip-process-check.",
    );
  }
  const others = (processes ?? []).filter(({ sealerId }) => sealerId !== sealer.id);
  if (others.length === 0) return;
  const hosts = [...new Set(others.map(({ host }) => host))].join(", ");
  const fault = others.some(({ sealerId }) => sealerId)
    ? "still writes with another secret"
    : "has an older version, which does not say which secret it writes with";
  throw new HoldpointError(
    `A bot or worker ${fault} (connected from ${hosts}), so keep the previous secrets. Restart it with this version and this HOLDPOINT_SECRET, and reseal again.`,
  );
}

function damagedKeysError(damaged: string[]): HoldpointError {
  const more = damaged.length > MAX_NAMED_KEYS ? ` and ${damaged.length - MAX_NAMED_KEYS} more` : "";
  return new HoldpointError(
    `Everything is resealed but for values in ${damaged.slice(0, MAX_NAMED_KEYS).join(", ")}${more}, which were changed outside Holdpoint and open with no secret. Keep the previous secrets. Find out who can write to Redis, restore or delete those values, and reseal again.`,
  );
}

/** Keeps their public keys, and removes the markers that make a process without them refuse to start. */
function retirePreviousSecrets(store: Store, by: Person, resealed: number): Promise<void> {
  return store.transact(async (tx) => {
    const [stored, markers] = await Promise.all([loadRetiredKeys(tx), listPreviousMarkers(store.redis, store.sealer)]);
    const [, ...previous] = store.signer.jwks.keys;
    const added = previous.filter(({ kid }) => !stored.some((key) => key.kid === kid));
    if (resealed + markers.length + added.length === 0) return;
    tx.evenWhenFull = true;
    tx.put(PUBLIC_KEYS, RETIRED, { keys: [...stored, ...added] });
    for (const marker of markers) tx.writes.push(["HDEL", keys.stamp, marker]);
    tx.audit({ event: "secret.resealed", by, detail: { values: resealed, retired_keys: added.map(({ kid }) => kid) } });
  });
}
