import { allPlacements, type Database, type Layout, valueListsOf } from "../engine/database.js";
import type { Reply } from "../http/exchange.js";
import { documentReply, element, escapeText, PRODUCT } from "./markup.js";

export function stylesErrorReply(code: number): Reply {
  return documentReply("FMPXMLLAYOUT", element("ERRORCODE", {}, String(code)));
}

/** The FMPXMLLAYOUT grammar: how a layout shows its fields, and their value lists. */
export function stylesReply(database: Database, layout: Layout): Reply {
  const fields = allPlacements(layout).map(({ name, field: { valueList = "" } }) =>
    element(
      "FIELD",
      { NAME: name },
      element("STYLE", { TYPE: valueList ? "POPUPLIST" : "EDITTEXT", VALUELIST: valueList }),
    ),
  );
  const lists = valueListsOf(database, layout).map(({ name, values }) => {
    const items = values.map(({ value, display }) =>
      element("VALUE", { DISPLAY: display }, escapeText(value)),
    );
    return element("VALUELIST", { NAME: name }, items.join(""));
  });
  const parts = [
    element("ERRORCODE", {}, "0"),
    element("PRODUCT", { BUILD: PRODUCT.build, NAME: PRODUCT.name, VERSION: PRODUCT.version }),
    element("LAYOUT", { DATABASE: database.name, NAME: layout.name }, fields.join("")),
    element("VALUELISTS", {}, lists.join("")),
  ];
  return documentReply("FMPXMLLAYOUT", parts.join(""));
}
