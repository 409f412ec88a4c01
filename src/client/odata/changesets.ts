import { FileMakerError } from "../../errors/index.js";
import { interrupted } from "../http/failures.js";
import type { Reply } from "../http/reply.js";
import { type Answer, failureOf } from "./answer.js";
import { answersOf, batchOf, isBatchReply, type Message } from "./batch.js";
import type { Change } from "./change.js";
import { type Connection, type Purpose, refuse } from "./connection.js";

// A reply that does not account for each write is malformed, which the transport turns into an unknown outcome.
// An error that says that nothing was stored is thrown while the reply is read, so that the transport can repeat
// the request, as it does for a locked record.

/** A change that has something to send. */
export type Sendable = Change & { readonly message: Message };

/** FileMaker's refusal of a changeset, and the change to blame where the reply tells. */
export interface Refusal {
  readonly error: FileMakerError;
  readonly culprit: Change | undefined;
}

/** Sends changes as one changeset. It gives an answer for each, unless FileMaker has stored none. */
export async function sendTogether(
  connection: Connection,
  changes: readonly Sendable[],
): Promise<Answer[] | Refusal> {
  let refusal: Refusal | undefined;
  try {
    return await send(connection, [changes], (answers, reply) => {
      for (const answer of answers) {
        const error = errorIn(answer, reply);
        if (!error) continue;
        refusal = { error, culprit: changes[changes.length === 1 ? 0 : contentId(answer) - 1] };
        throw error;
      }
      if (answers.length !== changes.length) throw miscounted(answers, changes, reply);
      // The standard lets a server answer the writes of a changeset in any order.
      return answers.every(contentId) ? answers.sort((a, b) => contentId(a) - contentId(b)) : answers;
    });
  } catch (error) {
    if (refusal && refusal.error === error) return refusal;
    throw error;
  }
}

/** Sends each change as a changeset of its own. It gives their answers or errors, as far as FileMaker went. */
export function sendSeparately(
  connection: Connection,
  changes: readonly Sendable[],
): Promise<(Answer | FileMakerError)[]> {
  const changesets = changes.map((change) => [change]);
  return send(connection, changesets, (answers, reply) => {
    const results = answers.map((answer) => errorIn(answer, reply) ?? answer);
    const hasStopped = results.at(-1) instanceof FileMakerError && answers.length < changes.length;
    const hasGap = answers.some((answer, at) => contentId(answer) > at + 1);
    if (hasGap || (answers.length !== changes.length && !hasStopped))
      throw miscounted(answers, changes, reply);
    if (results.length === 1 && results[0] instanceof FileMakerError) throw results[0];
    return results;
  });
}

function send<T>(
  connection: Connection,
  changesets: readonly (readonly Sendable[])[],
  read: (answers: Answer[], reply: Reply) => T,
): Promise<T> {
  const changes = changesets.flat();
  const [{ purpose: first }] = changes as [Sendable];
  const layout = changes.every(({ purpose }) => purpose.layout === first.layout) ? first.layout : undefined;
  const purpose: Purpose = { ...first, operation: "batch", layout };
  const messages = changesets.map((changeset) => changeset.map(({ message }) => message));
  const request = { ...purpose, ...batchOf(connection.root, messages), effect: "write" } as const;
  return connection.send(request, async (reply) => {
    if (isBatchReply(reply)) return read(await answersOf(reply), reply);
    return refuse(reply, "OData's reply to a batch").catch((error) => {
      // An error of the server's own may have come after some of several changesets were stored.
      if (changesets.length === 1 || reply.status < 500) throw error;
      throw interrupted(request, "unreadable-reply", "failed as a whole", error);
    });
  });
}

/** A part's error. One that is not FileMaker's own tells nothing of what was stored, and so fails the whole reply. */
function errorIn(answer: Answer, reply: Reply): FileMakerError | undefined {
  const failure = failureOf(answer, reply);
  if (failure === undefined || failure instanceof FileMakerError) return failure;
  throw reply.malformed(`has a part with the status ${answer.status} and no error of FileMaker's`);
}

/** The place of an answer's write in the request, counted from 1; 0 where the answer does not tell. */
function contentId({ headers }: Answer): number {
  return Number(headers.get("content-id")) || 0;
}

function miscounted(answers: readonly Answer[], changes: readonly Change[], reply: Reply): Error {
  return reply.malformed(`has ${answers.length} answers for ${changes.length} writes`);
}
