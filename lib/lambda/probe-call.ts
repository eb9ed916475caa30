import { InvokeCommand, LambdaClient } from "@aws-sdk/client-lambda";
import { clientConfig } from "../connectors/aws/client-config";
import type { Probe, ProbeReport } from "../runtime/watermark/probe";
import type { ProbeRequest } from "./probe";

/** Longer than the probe function may run, so that its own error arrives. */
const TIMEOUT = 22_000;

/** Asks the probe function, which alone has to live in the cluster's subnets. */
export function probeBy(functionName: string): Probe {
  // The next sweep is the retry.
  const client = new LambdaClient({ ...clientConfig(TIMEOUT), maxAttempts: 1 });
  return async (unread) => {
    const request: ProbeRequest = { unread };
    const reply = await client.send(
      new InvokeCommand({ FunctionName: functionName, Payload: JSON.stringify(request) }),
    );
    const answer: unknown = JSON.parse(reply.Payload?.transformToString() || "null");
    // A function's error comes under HTTP 200.
    if (reply.FunctionError || !isReport(answer)) {
      const cause = (answer as { errorMessage?: string } | null)?.errorMessage ?? "it gave no report";
      throw new Error(`the probe function ${functionName} failed: ${cause}`);
    }
    return answer;
  };
}

function isReport(answer: unknown): answer is ProbeReport {
  const { time, partitions } = (answer ?? {}) as Partial<ProbeReport>;
  return typeof time === "number" && Array.isArray(partitions);
}
