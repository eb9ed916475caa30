export interface ClientConfig {
  readonly maxAttempts: number;
  readonly requestHandler: {
    connectionTimeout: number;
    requestTimeout: number;
    socketTimeout: number;
    throwOnRequestTimeout: true;
  };
}

/** The SDK has no timeout by default, and only warns at one unless told to throw. A hung call would block a partition. */
export function clientConfig(requestTimeout = 5_000): ClientConfig {
  // The request's timeout ends with the reply's headers; the socket's covers its body.
  const timeouts = { connectionTimeout: 2_000, requestTimeout, socketTimeout: requestTimeout };
  return { maxAttempts: 4, requestHandler: { ...timeouts, throwOnRequestTimeout: true } };
}
