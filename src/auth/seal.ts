import { createCipheriv, createDecipheriv, type KeyObject, randomBytes } from "node:crypto";
import type { Identity } from "../client/port.js";
import { DiscreetIdentity, refusal } from "./identity.js";

// A seal is `v1.` and then, in base64url, a nonce, the encrypted contents and a tag. Seals live in
// users' cookies: any change to this layout needs a new version mark, and this one must still open.
const VERSION = "v1";
const CIPHER = "aes-256-gcm";
const NONCE_BYTES = 12;
const TAG_BYTES = 16;
/** Contents are padded to a multiple of this, so that a seal's length does not tell the password's. */
const PADDING_BYTES = 64;

type Contents = [username: string, password: string, expiresAt: number | null];

/** Encrypts an identity into text that a cookie can hold. `expiresAt` is in epoch milliseconds. */
export function seal({ username, password }: Identity, expiresAt: number | null, key: KeyObject): string {
  const json = JSON.stringify([username, password, expiresAt] satisfies Contents);
  const padded = Buffer.alloc(Math.ceil(Buffer.byteLength(json) / PADDING_BYTES) * PADDING_BYTES, " ");
  padded.write(json);
  const nonce = randomBytes(NONCE_BYTES);
  const cipher = createCipheriv(CIPHER, key, nonce).setAAD(Buffer.from(VERSION));
  const bytes = Buffer.concat([nonce, cipher.update(padded), cipher.final(), cipher.getAuthTag()]);
  return `${VERSION}.${bytes.toString("base64url")}`;
}

/** Opens untrusted text with whichever of the keys sealed it. */
export function unseal(text: unknown, keys: readonly KeyObject[]): Identity {
  const [, version, body] = (typeof text === "string" && /^(v\d{1,4})\.(.*)$/s.exec(text)) || [];
  if (body === undefined) {
    throw refusal("invalid-seal", "The text is not a sealed identity. Have the user sign in.");
  }
  if (version !== VERSION) {
    throw refusal(
      "unknown-seal-version",
      `The identity is sealed in format ${version}, and this release of fm-entities opens only ${VERSION}. ` +
        "Upgrade it, or have the user sign in again.",
    );
  }
  const contents = decrypt(body, keys);
  if (!contents) {
    throw refusal(
      "invalid-seal",
      "The sealed identity was altered, or sealed with a key that is not among the keys. " +
        "Have the user sign in again.",
    );
  }
  const [username, password, expiresAt] = contents;
  if (expiresAt !== null && Date.now() >= expiresAt) {
    const moment = new Date(expiresAt).toISOString();
    throw refusal("expired-seal", `The sealed identity expired at ${moment}. Have the user sign in again.`);
  }
  return new DiscreetIdentity(username, password);
}

function decrypt(body: string, keys: readonly KeyObject[]): Contents | undefined {
  const bytes = Buffer.from(body, "base64url");
  // Node's decoder skips stray characters, which would give one seal many spellings.
  if (bytes.length < NONCE_BYTES + TAG_BYTES || bytes.toString("base64url") !== body) return undefined;
  for (const key of keys) {
    const decipher = createDecipheriv(CIPHER, key, bytes.subarray(0, NONCE_BYTES));
    decipher.setAAD(Buffer.from(VERSION)).setAuthTag(bytes.subarray(-TAG_BYTES));
    const padded = decipher.update(bytes.subarray(NONCE_BYTES, -TAG_BYTES));
    try {
      decipher.final();
    } catch {
      continue;
    }
    return JSON.parse(padded.toString()) as Contents;
  }
  return undefined;
}
