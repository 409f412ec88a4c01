import type { TestServer } from "fm-entities/testing";

/** Gives a function that runs one part of the tour, then prints the requests that it caused. */
export function stepsOn(server: TestServer): (title: string, action: () => Promise<void>) => Promise<void> {
  return async (title, action) => {
    console.log(`\n== ${title}`);
    await action();
    for (const { method, url, operation, body } of server.requests.splice(0)) {
      const path = decodeURIComponent(new URL(url).pathname).replace(/^.*\/Test/, "");
      const shown = operation === "create" || operation === "update" ? ` ${body}` : "";
      console.log(`   > ${method} ${path}${shown}`);
    }
  };
}
