import { randomBytes } from "node:crypto";
import fc from "fast-check";
import { AuthenticationError, Authenticator, UsageError, XmlClient } from "fm-entities";
import { afterEach, describe, expect, it, vi } from "vitest";

const KEY = "Zk3mP0q9vXr2u8Jc5yTn1aLwE7hB4sGdK6oVfR+iN/U=";
const CLERK = { username: "clerk", password: "paper clip" };

// Sealing sends no request.
const fetch = () => Promise.reject(new Error("Unexpected request"));
const client = new XmlClient({ url: "https://fm.invalid", database: "Shop", ...CLERK, fetch });
const withKeys = (...keys) => new Authenticator({ client, keys });
const plain = ({ username, password }) => ({ username, password });
const thrown = (call) => {
  try {
    call();
  } catch (error) {
    return error;
  }
  throw new Error("The call did not throw");
};

afterEach(() => vi.useRealTimers());

describe("a sealed identity", () => {
  const authenticator = withKeys(KEY);

  it("opens to the same name and password, and is safe in a cookie", () => {
    const property = fc.property(fc.string({ unit: "binary", minLength: 1, maxLength: 100 }), (password) => {
      const sealed = authenticator.seal({ username: "clerk", password });
      expect(sealed).toMatch(/^v1\.[\w-]+$/);
      expect(plain(authenticator.unseal(sealed))).toEqual({ username: "clerk", password });
    });
    fc.assert(property, { seed: 4 });
  });

  // Users' cookies hold text like this. Never replace it: a change of format needs a new version mark.
  it("of the first format opens for ever", () => {
    const sealed =
      "v1.UD4qKiV_Wu2B5TuIfv0dBNapl8wzdVL6VCVbbaWPibwiZHZjtEUh91Pj0yUEbObFbLr4t24cm-kveYCwWK0ThBOsVeUhRNTKubHMl_XhJvpFQzx3RW9hacwHW1k";
    expect(plain(authenticator.unseal(sealed))).toEqual({ username: "Zürich office", password: 'p:ä"ss 🚲' });
  });

  it("differs each time, and shows neither its contents nor the password's length", () => {
    const [one, other] = [authenticator.seal(CLERK), authenticator.seal(CLERK)];
    expect(one).not.toBe(other);
    expect(Buffer.from(one.slice(3), "base64url").toString("latin1")).not.toMatch(/clerk|paper/);
    expect(authenticator.seal({ ...CLERK, password: "x" })).toHaveLength(one.length);
  });

  it("is refused with any character changed, taken away or added", () => {
    const sealed = authenticator.seal(CLERK);
    for (let at = 3; at < sealed.length; at++) {
      const [head, tail] = [sealed.slice(0, at), sealed.slice(at + 1)];
      for (const altered of [
        head + (sealed[at] === "A" ? "B" : "A") + tail,
        head,
        `${head}!${sealed.slice(at)}`,
      ]) {
        expect(thrown(() => authenticator.unseal(altered)).code).toBe("invalid-seal");
      }
    }
  });

  it.each([undefined, null, "", "v1", "v1.", "clerk:paper clip", ["v1.AAAA"], {}])("is not %j", (text) => {
    const error = thrown(() => authenticator.unseal(text));
    expect(error).toBeInstanceOf(AuthenticationError);
    expect(error.code).toBe("invalid-seal");
  });

  it("of an unknown version is refused as such", () => {
    const error = thrown(() => authenticator.unseal(authenticator.seal(CLERK).replace("v1", "v2")));
    expect(error).toMatchObject({ code: "unknown-seal-version", message: expect.stringContaining("v2") });
  });

  it("expires after maxAgeMs, and otherwise never", () => {
    vi.useFakeTimers({ now: Date.UTC(2031, 0, 1) });
    const [brief, lasting] = [authenticator.seal(CLERK, { maxAgeMs: 60_000 }), authenticator.seal(CLERK)];
    vi.advanceTimersByTime(59_999);
    expect(authenticator.unseal(brief).username).toBe("clerk");
    vi.advanceTimersByTime(1);
    const error = thrown(() => authenticator.unseal(brief));
    expect(error).toBeInstanceOf(AuthenticationError);
    expect(error).toMatchObject({
      code: "expired-seal",
      message: expect.stringContaining("2031-01-01T00:01"),
    });
    vi.setSystemTime(Date.UTC(2131, 0, 1));
    expect(authenticator.unseal(lasting).username).toBe("clerk");
  });

  it.each([
    { maxAgeMs: 0 },
    { maxAgeMs: Number.NaN },
    { maxAgeMs: "60000" },
    { maxAge: 60_000 },
    60_000,
    null,
  ])("is not made, to last for ever by mistake, with the options %j", (options) => {
    expect(thrown(() => authenticator.seal(CLERK, options)).code).toBe("invalid-option");
  });

  it("is not made from a copy that has lost its password", () => {
    const copy = { ...authenticator.unseal(authenticator.seal(CLERK)) };
    expect(thrown(() => authenticator.seal(copy)).code).toBe("invalid-identity");
  });
});

describe("sealing keys", () => {
  it("rotate: the first seals, all open, and a dropped one opens nothing", () => {
    const fresh = randomBytes(32);
    const old = withKeys(KEY).seal(CLERK);
    const rotated = withKeys(fresh, KEY);
    expect(plain(withKeys(fresh).unseal(rotated.seal(rotated.unseal(old))))).toEqual(CLERK);
    expect(thrown(() => withKeys(fresh).unseal(old)).code).toBe("invalid-seal");
  });

  it("are the same raw, in hex and in base64, with or without a file's last line break", () => {
    const bytes = Buffer.from(KEY, "base64");
    const sealed = withKeys(KEY).seal(CLERK);
    for (const key of [bytes, bytes.toString("hex"), bytes.toString("base64url"), `${KEY}\n`]) {
      expect(withKeys(key).unseal(sealed).username).toBe("clerk");
    }
  });

  it.each([
    ["unset", undefined],
    ["empty", ""],
    ["short", randomBytes(16)],
    ["a passphrase", "correct horse battery staple 123"],
    ["a passphrase's bytes", Buffer.from("correct horse battery staple 123")],
    ["all zeros", "0".repeat(64)],
    ["a pattern", "0123456789abcdef".repeat(4)],
  ])("are refused, by position and unquoted, where one is %s", (_, key) => {
    const error = thrown(() => withKeys(KEY, key));
    expect(error).toBeInstanceOf(UsageError);
    expect(error).toMatchObject({
      code: "weak-key",
      message: expect.stringMatching(/^keys\[1].*openssl rand/),
    });
    expect(error.message).not.toMatch(/horse|0123/);
  });

  it("must be a list, and must be there for sealing", () => {
    expect(thrown(() => new Authenticator({ client, keys: KEY })).code).toBe("invalid-option");
    expect(thrown(() => new Authenticator({ client }).seal(CLERK)).code).toBe("missing-key");
    expect(thrown(() => new Authenticator({ client }).unseal("v1.AAAA")).code).toBe("missing-key");
  });
});
