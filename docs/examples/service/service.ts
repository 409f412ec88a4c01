import { createServer, type IncomingMessage, type Server } from "node:http";
import { ConflictError, ExtractionError, type Mapper, QueryError } from "fm-entities";
import type { Entities } from "../invoicing/entities.js";

const PAGE_SIZE = 20;
const LARGEST_BODY = 64 * 1024;

interface Reply {
  status: number;
  body: unknown;
  /** The record's mod-id, sent as the ETag. */
  version?: number;
}

const failure = (status: number, error: string): Reply => ({ status, body: { error } });

/**
 * GET /invoices?status=open&page=1 lists, GET /invoices/7 shows, and PATCH /invoices/7 edits. An edit sends
 * the ETag that it saw as If-Match, so that it cannot overwrite a newer version.
 */
export function invoiceService(mapper: Mapper<Entities>): Server {
  const invoices = mapper.repository("Invoice");

  async function list(query: URLSearchParams): Promise<Reply> {
    const status = query.get("status");
    const { items, totalCount } = await invoices.findPage(status === null ? {} : { status }, {
      orderBy: { due: "asc" },
      limit: PAGE_SIZE,
      offset: (Number(query.get("page") ?? 1) - 1) * PAGE_SIZE,
    });
    return { status: 200, body: { totalCount, items: items.map((invoice) => invoices.serialize(invoice)) } };
  }

  async function show(id: string): Promise<Reply> {
    const invoice = await invoices.findByKey(id, { populate: ["customer", "lines"] });
    if (!invoice) return failure(404, "No such invoice.");
    return { status: 200, body: invoices.serialize(invoice), version: invoices.modIdOf(invoice) };
  }

  async function edit(id: string, request: IncomingMessage): Promise<Reply> {
    const version = /^"(\d{1,15})"$/.exec(request.headers["if-match"] ?? "")?.[1];
    if (version === undefined) return failure(428, "Send the invoice's ETag as If-Match.");
    const body = await readBody(request);
    if (body === undefined) return failure(413, "The body is too large.");
    const invoice = await invoices.findByKey(id);
    if (!invoice) return failure(404, "No such invoice.");

    invoices.assign(invoice, JSON.parse(body));
    await invoices.update(invoice, { modId: Number(version) });
    return { status: 200, body: invoices.serialize(invoice), version: invoices.modIdOf(invoice) };
  }

  async function route(request: IncomingMessage): Promise<Reply> {
    const { pathname, searchParams } = new URL(request.url ?? "/", "http://localhost");
    const id = /^\/invoices\/(\d{1,15})$/.exec(pathname)?.[1];
    if (request.method === "GET" && pathname === "/invoices") return list(searchParams);
    if (request.method === "GET" && id) return show(id);
    if (request.method === "PATCH" && id) return edit(id, request);
    return failure(404, "No such route.");
  }

  return createServer(async (request, response) => {
    const { status, body, version } = await route(request).catch(replyFor);
    if (version !== undefined) response.setHeader("etag", `"${version}"`);
    response.writeHead(status, { "content-type": "application/json" }).end(JSON.stringify(body));
  });
}

function replyFor(error: unknown): Reply {
  if (error instanceof ExtractionError) return { status: 422, body: { issues: error.issues } };
  if (error instanceof ConflictError) return failure(412, "Someone else has changed the invoice.");
  if (error instanceof QueryError || error instanceof SyntaxError) return failure(400, error.message);
  console.error(error);
  return failure(500, "The request failed.");
}

async function readBody(request: IncomingMessage): Promise<string | undefined> {
  let body = "";
  for await (const chunk of request.setEncoding("utf8")) {
    if (body.length <= LARGEST_BODY) body += chunk;
  }
  return body.length <= LARGEST_BODY ? body : undefined;
}
