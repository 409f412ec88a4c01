import { hasScripts, unsupported, wellFormed, wholeNumber } from "../arguments.js";
import { FM, fileMakerError, hasCode, scriptError } from "../error-codes.js";
import { interrupted } from "../http/failures.js";
import { describeRequest } from "../http/request.js";
import type { FieldChanges, GuardedOptions, RecordOptions, WriteResult } from "../port.js";
import { fieldValues } from "../request-parts.js";
import { type Call, layoutPath, query, recordPath, type Send, segment } from "./call.js";
import type { RecordReader } from "./reader.js";
import { scriptParameters, settleScripts } from "./scripts.js";
import { readId, type WireResponse } from "./wire.js";

type WriteCall = Call<WriteResult>;

/** Gives back the changes, or throws where FileMaker would not store them as they are. */
export function checkFields(fields: FieldChanges): FieldChanges {
  if (fieldValues(fields).every(([name]) => name !== "deleteRelated")) return fields;
  throw unsupported(
    'The Data API takes a field named "deleteRelated" for an order to delete records. Rename it.',
  );
}

/** The parameter that guards a write, or none. */
export function guard(modId: number | undefined): Record<string, string> {
  return modId === undefined ? {} : { modId: String(wholeNumber("mod-id", modId)) };
}

/** The ids that a reply to a write gives. */
export function readWritten({ modId }: WireResponse, recordId: number): WriteResult {
  return modId === undefined ? { recordId } : { recordId, modId: readId(modId) };
}

/** Adds a record. */
export function createCall(layout: string, fields: FieldChanges, options: RecordOptions): WriteCall {
  return {
    operation: "create",
    method: "POST",
    path: `${layoutPath(layout)}/records`,
    body: JSON.stringify({ fieldData: checkFields(fields), ...scriptParameters(options.scripts) }),
    ...writeReader(layout, undefined, options),
  };
}

/** Changes a record. */
export function updateCall(
  layout: string,
  recordId: number,
  fields: FieldChanges,
  options: GuardedOptions,
): WriteCall {
  const { modId, scripts } = options;
  return {
    operation: "update",
    method: "PATCH",
    path: recordPath(layout, recordId),
    body: JSON.stringify({ fieldData: checkFields(fields), ...guard(modId), ...scriptParameters(scripts) }),
    ...writeReader(layout, recordId, options),
  };
}

/** Deletes a record. The Data API cannot guard that, so the mod-id is compared just before each attempt. */
export function deleteCall(
  layout: string,
  recordId: number,
  options: GuardedOptions,
  reader: RecordReader,
): WriteCall {
  const { modId, scripts, signal } = options;
  const compare = async (): Promise<void> => {
    const record = await reader.get(layout, recordId, { signal });
    if (record?.modId === modId) return;
    const during = describeRequest({ operation: "delete", layout });
    throw fileMakerError(record ? FM.conflict : FM.recordMissing, { during });
  };
  return {
    operation: "delete",
    method: "DELETE",
    path: recordPath(layout, recordId) + query(scriptParameters(scripts)),
    precondition: guard(modId).modId === undefined ? undefined : compare,
    ...writeReader(layout, recordId, options),
  };
}

/** Sends a write. Error 104 does not tell whether the write that precedes a missing script was stored. */
export async function sendWrite(
  send: Send,
  call: WriteCall,
  { scripts }: RecordOptions,
): Promise<WriteResult> {
  try {
    return await send(call);
  } catch (error) {
    const isFollowed = scripts?.beforeSort ?? scripts?.after;
    if (!isFollowed || !hasCode(error, FM.scriptMissing)) throw error;
    throw interrupted(call, "script-missing", "names a script that does not exist (error 104)", error);
  }
}

/** Runs a script by itself. */
export function scriptCall(
  layout: string,
  name: string,
  parameter: string | undefined,
  signal: AbortSignal | undefined,
): Call<string | undefined> {
  const parameters = query(
    parameter === undefined ? {} : { "script.param": wellFormed("script parameter", parameter) },
  );
  return {
    operation: "script",
    layout,
    effect: "script",
    method: "GET",
    path: `${layoutPath(layout)}/script/${segment("script", name)}${parameters}`,
    signal,
    read(response, { during }) {
      const code = Number(response.scriptError ?? 0);
      if (code !== 0) throw scriptError(code, name, { during });
      return response.scriptResult;
    },
  };
}

function writeReader(
  layout: string,
  recordId: number | undefined,
  { scripts, signal }: RecordOptions,
): Pick<WriteCall, "layout" | "effect" | "signal" | "read"> {
  return {
    layout,
    signal,
    effect: hasScripts(scripts) ? "script" : "write",
    read(response, reply) {
      const written = readWritten(response, recordId ?? readId(response.recordId));
      if (scripts) settleScripts(scripts, response, { during: reply.during, committed: true, written });
      return written;
    },
  };
}
