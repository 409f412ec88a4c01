import { randomBytes } from "node:crypto";
import { inspect } from "node:util";
import {
  AuthenticationError,
  Authenticator,
  createMapper,
  createMetadata,
  parseEntity,
  TransportError,
  UsageError,
} from "fm-entities";
import { createTestServer } from "fm-entities/testing";
import { describe, expect, it } from "vitest";

const NAMESPACE = 'xmlns="uri:soliantconsulting.com:simplefm:entity-metadata"';
const metadata = createMetadata([
  parseEntity(`<entity ${NAMESPACE} class-name="Customer" interface-name="Customer" layout="Customer">
    <field name="Id" property="id" type="integer"/>
    <field name="Reader" property="reader" type="string" read-only="true"/>
    <field name="Rating" property="rating" type="string"/>
    <one-to-many property="invoices" target-table="Invoice" target-entity="Invoice" target-field-name="Id"/>
  </entity>`),
  parseEntity(`<entity ${NAMESPACE} class-name="Invoice" layout="Invoice">
    <field name="Id" property="id" type="integer"/>
    <field name="Reader" property="reader" type="string" read-only="true"/>
    <field name="Status" property="status" type="string"/>
    <field name="Scan" property="scan" type="stream" read-only="true"/>
    <many-to-one name="CustomerId" property="customer" target-table="Customer" target-entity="Customer"
      target-field-name="Id" target-property-name="id"/>
  </entity>`),
]);

const CLERK = { username: "clerk", password: "paper clip" };
const AUDITOR = { username: "auditor", password: "red pen" };
const errorOf = (promise) =>
  promise.then(
    () => expect.unreachable(),
    (error) => error,
  );

describe.each(["data-api", "xml"])("over %s", (protocol) => {
  function office() {
    // Every record tells which account read it.
    const fields = { Reader: { calculation: (_, { account }) => account } };
    const server = createTestServer({
      metadata,
      layouts: { Customer: { fields }, Invoice: { fields: { ...fields, Scan: "container" } } },
      accounts: [
        CLERK,
        { ...AUDITOR, readOnly: true, hiddenFields: ["Customer::Rating"] },
        { username: "desktop", password: "only", protocols: [] },
        { username: "Guest", password: "" },
        { username: "blank", password: "" },
      ],
    });
    server.seed("Customer", [{ Id: 1, Rating: "AAA" }]);
    const Scan = { name: "scan.txt", data: "signed" };
    server.seed(
      "Invoice",
      [1, 2].map((Id) => ({ Id, CustomerId: 1, Status: "open", Scan })),
    );
    /** The `Authorization` of each request but the logins and logouts. */
    const credentials = [];
    const fetch = (url, init) => {
      const authorization = new Headers(init.headers).get("authorization");
      if (authorization && !url.includes("/sessions")) credentials.push(authorization);
      return server.fetch(url, init);
    };
    const client = server.client({ protocol, fetch, retries: 0 });
    const authenticator = new Authenticator({ client, keys: [randomBytes(32)] });
    return { server, client, authenticator, credentials, mapper: createMapper({ metadata, client }) };
  }

  describe("an Authenticator", () => {
    it("gives an identity that acts as its user after a trip through a cookie", async () => {
      const { authenticator, mapper } = office();
      const cookie = authenticator.seal(await authenticator.authenticate("clerk", "paper clip"));
      const invoice = await mapper.withIdentity(authenticator.unseal(cookie)).repository("Invoice").find(1);
      expect(invoice.reader).toBe("clerk");
    });

    it("gives identities whose password shows nowhere, and cannot be changed", async () => {
      const { authenticator, mapper } = office();
      const fresh = await authenticator.authenticate("clerk", "paper clip");
      for (const identity of [fresh, authenticator.unseal(authenticator.seal(fresh))]) {
        const invoices = mapper.withIdentity(identity).repository("Invoice");
        const holders = [identity, authenticator, invoices, await invoices.find(1)];
        const shown = [
          inspect(holders, { depth: null, showHidden: true, getters: true }),
          JSON.stringify([identity, { ...identity }, structuredClone(identity), Object.entries(identity)]),
        ].join();
        expect(shown).toContain("clerk");
        expect(shown).not.toMatch(new RegExp(`paper clip|${btoa("clerk:paper clip")}`));
        expect([identity.password, Object.isFrozen(identity)]).toEqual(["paper clip", true]);
      }
    });

    it.each([
      ["a wrong password", "clerk", "paper clips"],
      ["an unknown name", "nobody", "paper clip"],
      ["an account that may not use the protocol", "desktop", "only"],
    ])("refuses %s with one request, even after the right one", async (_, username, password) => {
      const { server, authenticator } = office();
      await authenticator.authenticate("clerk", "paper clip");
      server.requests.length = 0;
      const error = await errorOf(authenticator.authenticate(username, password));
      expect(error).toBeInstanceOf(AuthenticationError);
      expect(inspect(error, { depth: null })).not.toContain("paper clip");
      expect(server.requests).toHaveLength(1);
    });

    it.each([
      ["", ""],
      [" ", "x"],
      ["Guest", ""],
      ["[Guest]", "x"],
      ["blank", ""],
      ["clerk:paper", "clip"],
      ["clerk\n", "paper clip"],
      ["clerk", "\ud83d"],
      [undefined, undefined],
      ["clerk", ["paper clip"]],
    ])("refuses %j with %j without asking the server", async (username, password) => {
      const { server, authenticator } = office();
      const error = await errorOf(authenticator.authenticate(username, password));
      expect(error).toBeInstanceOf(AuthenticationError);
      expect([error.code, server.requests]).toEqual(["invalid-credentials", []]);
    });

    it("asks the server each time, so that a disabled account is noticed", async () => {
      const { server, authenticator } = office();
      await authenticator.authenticate("clerk", "paper clip");
      server.inject({ type: "error", code: 210 });
      expect(await errorOf(authenticator.authenticate("clerk", "paper clip"))).toBeInstanceOf(
        AuthenticationError,
      );
    });

    it("does not blame the user for a call that failed", async () => {
      const options = { signal: AbortSignal.abort() };
      const error = await errorOf(office().authenticator.authenticate("clerk", "paper clip", options));
      expect(error).toBeInstanceOf(TransportError);
    });
  });

  describe.each([
    ["a mapper", (mapper, identity, name) => mapper.withIdentity(identity).repository(name)],
    ["a repository", (mapper, identity, name) => mapper.repository(name).withIdentity(identity)],
    ["a scope", (mapper, identity, name) => mapper.scope().withIdentity(identity).repository(name)],
  ])("withIdentity on %s", (_, as) => {
    it("runs finds, lazy loads, writes and container renewals as that user, and nothing else", async () => {
      const { server, mapper, credentials } = office();
      const invoices = as(mapper, CLERK, "Invoice");
      const invoice = await invoices.find(1);
      const customer = await invoice.customer;
      const [, sibling] = await customer.invoices;
      invoice.status = "paid";
      await invoices.update(invoice);
      server.expireContainerUrls();
      const before = credentials.length;
      expect(Buffer.from(await sibling.scan.bytes()).toString()).toBe("signed");
      expect(credentials.length).toBeGreaterThan(before);
      expect([invoice, customer, sibling].map(({ reader }) => reader)).toEqual(["clerk", "clerk", "clerk"]);
      expect(new Set(credentials).size).toBe(1);
      expect((await mapper.repository("Invoice").find(1)).reader).toBe("test");
      expect(new Set(credentials).size).toBe(2);
    });

    it("is held to the user's privileges", async () => {
      const { server, mapper } = office();
      const invoices = as(mapper, AUDITOR, "Invoice");
      const invoice = await invoices.find(1);
      expect(await errorOf(Promise.resolve(invoice.customer))).toMatchObject({
        field: "Rating",
        rawValue: "<No Access>",
      });
      invoice.status = "paid";
      expect(await errorOf(invoices.update(invoice))).toMatchObject({ errorCode: 201 });
      expect(server.records("Invoice")[0].Status).toBe("open");
    });

    it("never lets a wrong password ride on the right one, before it, beside it or after it", async () => {
      const { mapper } = office();
      const read = (password) => as(mapper, { username: "clerk", password }, "Invoice").find(1);
      expect(await errorOf(read("wrong"))).toBeInstanceOf(AuthenticationError);
      const [right, beside] = await Promise.all([read("paper clip"), errorOf(read("wrong"))]);
      expect(right.reader).toBe("clerk");
      expect(beside).toBeInstanceOf(AuthenticationError);
      for (const password of ["wrong", ""])
        expect(await errorOf(read(password))).toBeInstanceOf(AuthenticationError);
    });

    it("refuses an entity that another identity loaded, without a request", async () => {
      const { server, mapper } = office();
      const invoice = await as(mapper, AUDITOR, "Invoice").find(1);
      const own = await mapper.repository("Invoice").find(2);
      invoice.status = own.status = "paid";
      server.requests.length = 0;
      for (const [invoices, entity] of [
        [as(mapper, CLERK, "Invoice"), invoice],
        [as(mapper, { ...AUDITOR, password: "wrong" }, "Invoice"), invoice],
        [mapper.repository("Invoice"), invoice],
        [as(mapper, CLERK, "Invoice"), own],
      ]) {
        for (const method of ["update", "delete", "refresh"]) {
          expect(await errorOf(invoices[method](entity))).toBeInstanceOf(UsageError);
        }
      }
      expect(server.requests).toEqual([]);
    });

    it("refuses a relation to an entity that another identity loaded", async () => {
      const { server, mapper } = office();
      const invoices = as(mapper, CLERK, "Invoice");
      const customer = await mapper.repository("Customer").find(1);
      const save = async () => invoices.insert(invoices.create({ id: 3, customer }));
      expect(await errorOf(save())).toBeInstanceOf(UsageError);
      expect(server.records("Invoice")).toHaveLength(2);
    });

    it("accepts an entity that the same account loaded through another withIdentity", async () => {
      const { server, mapper } = office();
      const invoice = await as(mapper, CLERK, "Invoice").find(1);
      invoice.status = "paid";
      await as(mapper, { ...CLERK }, "Invoice").update(invoice);
      expect(server.records("Invoice")[0].Status).toBe("paid");
    });

    it("never falls back to the service's account or the guest's for a missing identity", async () => {
      const { server, mapper, authenticator } = office();
      const copy = { ...authenticator.unseal(authenticator.seal(CLERK)) };
      for (const identity of [undefined, null, {}, copy, { username: "", password: "" }]) {
        expect(await errorOf((async () => as(mapper, identity, "Invoice").find(1))())).toBeInstanceOf(
          UsageError,
        );
      }
      expect(server.requests).toEqual([]);
    });
  });

  it("identities share no entity or token, even within one scope", async () => {
    const { mapper, credentials } = office();
    const scope = mapper.scope();
    const repositories = [scope, scope.withIdentity(CLERK), scope.withIdentity(AUDITOR)].map((each) =>
      each.repository("Invoice"),
    );
    const invoices = await Promise.all(repositories.map((repository) => repository.find(1)));
    expect(invoices.map(({ reader }) => reader)).toEqual(["test", "clerk", "auditor"]);
    expect(new Set(credentials).size).toBe(3);
    expect((await invoices[0].customer).rating).toBe("AAA");
    expect(await errorOf(Promise.resolve(invoices[2].customer))).toMatchObject({ rawValue: "<No Access>" });
  });
});

describe("an Authenticator on a client of one's own", () => {
  it("names the method that the client lacks, and lets nobody in", async () => {
    expect(() => new Authenticator({ client: {} })).toThrow("withIdentity()");
    const authenticator = new Authenticator({ client: { withIdentity: () => ({}) } });
    await expect(authenticator.authenticate("clerk", "paper clip")).rejects.toThrow("authenticate()");
  });
});
