// `npm test` runs the suites on reading, writing and graphs over OData. These are the other shared ones.
import { vi } from "vitest";

vi.stubEnv("FM_PROTOCOLS", "odata");
await import("../pitfalls.test.js");
await import("../query/random-criteria.test.js");
await import("../repository/json.test.js");
await import("../repository/objects.test.js");
await import("../repository/random-edits.test.js");
await import("../repository/relations.test.js");
await import("../repository/undone-and-repeated-edits.test.js");
await import("../repository/streaming.test.js");
await import("../repository/under-faults.test.js");
await import("../saving/cascading-deletes.test.js");
await import("../saving/edits-in-flight.test.js");
await import("../saving/keys.test.js");
await import("../saving/moves.test.js");
await import("../saving/orphans.test.js");
await import("../saving/recovery.test.js");
