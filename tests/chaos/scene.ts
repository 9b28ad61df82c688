import type { Model } from "./model.ts";
import type { People } from "./people.ts";
import type { Random } from "./random.ts";
import type { Service } from "./service.ts";
import type { Stage } from "./stage.ts";
import { waitFor } from "./wait.ts";

export interface Scene {
  stage: Stage;
  people: People;
  model: Model;
  random: Random;
  /** Stop waiting for a chance to strike. */
  giveUp: AbortSignal;
}

/** Gives something truthy only if it has seen the fault strike. */
export type Fault = (scene: Scene) => Promise<unknown>;

/** A fault on one running process that no other fault is busy with. */
export function onOne(role: Service["role"], act: (service: Service, scene: Scene) => Promise<unknown>): Fault {
  return async (scene) => {
    const candidates = scene.random.shuffled(scene.stage.services.filter((service) => service.role === role));
    const take = () => {
      const free = candidates.find(({ ready, taken }) => ready && !taken);
      return free && Object.assign(free, { taken: true });
    };
    const service = await waitFor(take, scene.giveUp);
    if (!service) return false;
    const struck = await act(service, scene);
    // Faults that came faster than a restart would leave nothing running to test.
    await waitFor(() => service.ready, scene.giveUp);
    service.taken = false;
    return struck;
  };
}
