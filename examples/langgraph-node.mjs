// A graph that waits for people between building and deploying.
// HOLDPOINT_URL=… HOLDPOINT_API_KEY=… node examples/langgraph-node.mjs
import { Annotation, START, StateGraph } from "@langchain/langgraph";
import { approvalNode } from "holdpoint/langchain";
import { Holdpoint } from "holdpoint/sdk";

const graph = new StateGraph(Annotation.Root({ version: Annotation() }))
  .addSequence({
    build: () => ({ version: "2.4.1" }),
    ask: approvalNode(new Holdpoint(), { action: "deploy", args: ({ version }) => ({ version }) }),
    deploy: ({ version }) => console.log(`Deployed ${version}.`),
  })
  .addEdge(START, "build")
  .compile();

await graph.invoke({});
