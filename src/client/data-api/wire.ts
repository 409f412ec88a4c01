import type { FieldDescription, Fields } from "../port.js";

// The JSON of the Data API's replies, as far as the client reads it. Ids are strings of digits.

export type WireRow = Fields & { readonly recordId: string; readonly modId: string };

export interface WirePortalInfo {
  /** Only where the portal has an object name. */
  readonly portalObjectName?: string;
  readonly table: string;
  readonly foundCount: number;
}

export interface WireRecord {
  readonly recordId: string;
  readonly modId: string;
  readonly fieldData: Fields;
  /** By a portal's object name or, where it has none, by its table occurrence. */
  readonly portalData?: Readonly<Record<string, readonly WireRow[]>>;
  readonly portalDataInfo?: readonly WirePortalInfo[];
}

export interface WireField {
  readonly name: string;
  readonly type: FieldDescription["type"];
  readonly result: string;
  readonly maxRepeat: number;
  readonly global: boolean;
  readonly autoEnter: boolean;
  readonly notEmpty: boolean;
  readonly valueList?: string;
  readonly displayType?: string;
}

export interface WireLayoutName {
  readonly name: string;
  readonly isFolder?: boolean;
  readonly folderLayoutNames?: readonly WireLayoutName[];
}

interface WireValueList {
  readonly name: string;
  readonly type?: string;
  readonly values?: readonly { readonly value: string; readonly displayValue?: string }[];
}

/** The `response` member of a reply. Which of its members are there depends on the request. */
export interface WireResponse {
  readonly token?: string;
  readonly recordId?: string;
  readonly modId?: string;
  /** It names each new row once for each of its fields, and may leave out rows. */
  readonly newPortalRecordInfo?: readonly { readonly tableName?: string; readonly recordId?: string }[];
  readonly data?: readonly WireRecord[];
  readonly dataInfo?: { readonly table?: string; readonly foundCount: number };
  readonly layouts?: readonly WireLayoutName[];
  readonly fieldMetaData?: readonly WireField[];
  readonly portalMetaData?: Readonly<Record<string, readonly WireField[]>>;
  readonly valueLists?: readonly WireValueList[];
  readonly [script: `scriptResult${string}` | `scriptError${string}`]: string | undefined;
}

/** A record id or mod-id as a number. Throws for anything but digits, which marks the reply as malformed. */
export function readId(text: string | undefined): number {
  const id = text === "" || text === null ? Number.NaN : Number(text);
  if (Number.isSafeInteger(id) && id >= 0) return id;
  throw new TypeError("An id is missing or is not a whole number.");
}

/** A list that the reply must hold. Throws where it is absent, which marks the reply as malformed. */
export function readList<T>(list: readonly T[] | undefined): readonly T[] {
  if (Array.isArray(list)) return list;
  throw new TypeError("A list is missing.");
}
