import { expect, test } from "vitest";
import { NoFreeSlot, SlotPool } from "../../src/worker/slots.ts";

test("a slot that comes free goes to whoever holds the fewest, and equals get no spare ones", async () => {
  const slots = new SlotPool(2);
  const [, free] = [await slots.take("ana"), await slots.take("ben")];
  const [second, first] = [slots.take("ana"), slots.take("cy")];
  free();
  await first;
  await expect(second).rejects.toBeInstanceOf(NoFreeSlot);
  await expect(slots.take("dan")).rejects.toBeInstanceOf(NoFreeSlot);
});
