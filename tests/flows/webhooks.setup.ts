import { once } from "node:events";
import { createServer } from "node:http";
import { text } from "node:stream/consumers";
import { Webhook } from "standardwebhooks";
import { onTestFinished } from "vitest";

export const SECRET = `whsec_${Buffer.alloc(32, "a secret of the tests").toString("base64")}`;

/** A receiver that checks each signature. `answer` gives a status, or nothing to leave the request hanging. */
export async function startReceiver(answer: (event) => number | undefined = () => 204) {
  const receiver = { answer, attempts: [], taken: [], url: "", env: {} };
  const server = createServer(async (request, response) => {
    const body = await text(request);
    const event = { ...new Webhook(SECRET).verify(body, request.headers), id: request.headers["webhook-id"], body };
    receiver.attempts.push({ ...event, path: request.url });
    const status = receiver.answer(event);
    if (status < 300) receiver.taken.push(event);
    if (status) response.writeHead(status, { location: "/elsewhere" }).end();
  });
  await once(server.listen(0, "127.0.0.1"), "listening");
  onTestFinished(() => void server.close().closeAllConnections());
  receiver.url = `http://127.0.0.1:${server.address().port}/hook?token=in-the-address`;
  receiver.env = { HOLDPOINT_WEBHOOK_URL: receiver.url, HOLDPOINT_WEBHOOK_SECRET: SECRET };
  return receiver;
}
