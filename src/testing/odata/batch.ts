import type { Reply } from "../http/exchange.js";
import type { Service } from "./context.js";
import { errorReply } from "./errors.js";
import { type BatchItem, type Entity, httpPart, multipart, type Part } from "./multipart.js";

interface Outcome {
  readonly entity: Entity;
  readonly hasFailed: boolean;
}

/** Answers one request of a batch, or throws its refusal. */
type Answer = (part: Part, inChangeset: boolean) => Reply;

function runItem({ access, quirks }: Service, item: BatchItem, answer: Answer): Outcome {
  const done: Entity[] = [];
  const parts = [item].flat();
  const isChangeset = Array.isArray(item);
  const runAll = (): void => {
    for (const part of parts) done.push(httpPart(answer(part, isChangeset), part.contentId));
  };
  try {
    access.transaction(runAll);
    return { entity: isChangeset ? multipart(done) : (done[0] as Entity), hasFailed: false };
  } catch (error) {
    const failure = httpPart(errorReply(error), parts[done.length]?.contentId);
    const isNested = isChangeset && quirks.has("nested-changeset-error");
    return { entity: isNested ? multipart([...done, failure]) : failure, hasFailed: true };
  }
}

/** The reply is HTTP 200 whatever its parts say, and has none for what follows a failure unless asked to go on. */
export function runBatch(
  service: Service,
  items: readonly BatchItem[],
  continuesOnError: boolean,
  answer: Answer,
): Reply {
  const entities: Entity[] = [];
  for (const item of items) {
    const { entity, hasFailed } = runItem(service, item, answer);
    entities.push(entity);
    if (hasFailed && !continuesOnError) break;
  }
  return { status: 200, ...multipart(entities) };
}
