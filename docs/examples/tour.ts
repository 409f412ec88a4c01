// What `npm start` runs.
await import("./invoicing/main.js");
await import("./real-layouts/main.js");

export {};
