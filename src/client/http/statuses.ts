/** Claris advises against longer ones, though most servers take them. */
export const LONGEST_SAFE_URL = 2000;
/** A proxy's own statuses. FileMaker has errors of the same numbers, but gives those under HTTP 500. */
export const GATEWAY_STATUSES: ReadonlySet<number> = new Set([502, 503, 504]);
/** Those after which a read is worth repeating. */
export const PASSING_STATUSES: ReadonlySet<number> = new Set([408, 429, 500, ...GATEWAY_STATUSES]);

/** The likely cause of a reply that is not the protocol's, with a remedy. */
export function causeOf({ status, headers }: Pick<Response, "status" | "headers">, url: string): string {
  if (status >= 300 && status < 400) {
    const location = headers.get("location") ?? "";
    const target = URL.canParse(location) ? ` to ${new URL(location).origin}` : "";
    return `It redirects${target}, and credentials never follow a redirect: set url to the final address.`;
  }
  if (status === 401) return "A web server or proxy refused the credentials.";
  if (status === 403)
    return "A web server, proxy or firewall forbids the request. Check its rules for this address.";
  if (status === 407) return "A proxy asks for credentials of its own. Pass a fetch that sends them.";
  if (status === 408) return "A web server gave up waiting for the request. Check the network.";
  if (status === 429) return "A proxy limits the rate of requests: lower maxConcurrency.";
  if (status === 413) return "The request is too large for the web server. Send less, or raise its limit.";
  if (status >= 400 && status < 500 && url.length > LONGEST_SAFE_URL) {
    return `The URL has ${url.length} characters, which may be too many. Give a long script parameter to runScript, or attach the script to a find with criteria, or to an insert or update.`;
  }
  if (status === 404) return "Check the url, and that this way of publishing is enabled on the server.";
  if (status === 414 || status === 431) return "The request is too large for the server.";
  if (status === 400 && url.startsWith("http:")) return "The port may expect TLS: try https:// in url.";
  if (status === 504)
    return "A proxy gave up waiting for FileMaker. Ask for less at a time, or raise the proxy's timeout.";
  if (status >= 500) {
    return "FileMaker's engine behind the web server may be switched off or overloaded. Check Connectors in the Admin Console.";
  }
  return "Check that the url is that of a FileMaker Server, with no login page in between.";
}
