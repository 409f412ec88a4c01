import { createSecretKey, hkdfSync, type KeyObject } from "node:crypto";
import { UsageError } from "../errors/index.js";

const KEY_BYTES = 32;
/** 32 random bytes hold about 30 different values, and fewer than this with odds below 1 in 10^15. */
const FEWEST_DIFFERENT_BYTES = 14;

/** Checks a user's secret and derives a key from it that serves no purpose but sealing identities. */
export function deriveKey(secret: unknown, index: number): KeyObject {
  const bytes = decode(secret);
  if (bytes?.length !== KEY_BYTES) throw weakKey(index, "is not 32 bytes, raw or written in base64 or hex");
  const isText = bytes.every((byte) => byte >= 0x20 && byte < 0x7f);
  if (isText || new Set(bytes).size < FEWEST_DIFFERENT_BYTES) throw weakKey(index, "is not random");
  return createSecretKey(new Uint8Array(hkdfSync("sha256", bytes, "", "fm-entities identity", KEY_BYTES)));
}

function decode(secret: unknown): Uint8Array | undefined {
  if (secret instanceof Uint8Array) return secret;
  if (typeof secret !== "string") return undefined;
  const text = secret.trim();
  if (/^[\da-f]{64}$/i.test(text)) return Buffer.from(text, "hex");
  return /^[\w+/-]{43}=?$/.test(text) ? Buffer.from(text, "base64") : undefined;
}

function weakKey(index: number, fault: string): UsageError {
  return new UsageError(
    `keys[${index}] ${fault}. A passphrase will not do; make a key with: openssl rand -base64 32`,
    { code: "weak-key" },
  );
}
