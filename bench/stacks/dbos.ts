import { DBOS } from "@dbos-inc/dbos-sdk";
import { type Bank, plan, wordsOf } from "../work.ts";
import { Mailboxes } from "./mailboxes.ts";
import { AT_ONCE, type Stack, type Stores } from "./stack.ts";

const DAY_S = 86_400;

/** A workflow that is started directly, with no queue, and waits for its decision in memory. */
export async function open(bank: Bank, { postgresUrl }: Stores): Promise<Stack> {
  const pauses = new Mailboxes<undefined>();
  const agent = DBOS.registerWorkflow(
    async (id: string, words: string): Promise<string> => {
      for (let results = 0; ; results++) {
        const turn = await DBOS.runStep(async () => plan(words, results), { name: "plan" });
        if ("answer" in turn) return turn.answer;
        pauses.post(id, undefined);
        if (!(await DBOS.recv("decision", DAY_S))) throw new Error("Denied.");
        await DBOS.runStep(async () => bank.pay(turn.payment), { name: "pay" });
      }
    },
    { name: "agent" },
  );
  DBOS.setConfig({ name: "bench", systemDatabaseUrl: postgresUrl, systemDatabasePoolSize: AT_ONCE, logLevel: "error" });
  await DBOS.launch();
  return {
    async submit(task) {
      const handle = await DBOS.startWorkflow(agent, { workflowID: task.id })(task.id, wordsOf(task));
      const approve = (): Promise<void> => DBOS.send(task.id, true, "decision");
      let left = task.calls;
      return () =>
        left-- > 0 ? pauses.take(task.id).then(() => ({ approve })) : handle.getResult().then((answer) => ({ answer }));
    },
    close: () => DBOS.shutdown(),
  };
}
