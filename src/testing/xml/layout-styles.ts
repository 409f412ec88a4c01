import type { Access } from "../engine/access.js";
import { allPlacements, type Layout, valueListOf } from "../engine/layout.js";
import { valueListsOf } from "../engine/reading.js";
import type { Reply } from "../http/exchange.js";
import { documentReply, element, escapeText, PRODUCT } from "./markup.js";

const STYLES = {
  popupList: "POPUPLIST",
  popupMenu: "POPUPMENU",
  checkBox: "CHECKBOX",
  radioButtons: "RADIOBUTTONS",
  calendar: "CALENDAR",
  secureText: "EDITTEXT",
};

export function stylesErrorReply(code: number): Reply {
  return documentReply("FMPXMLLAYOUT", element("ERRORCODE", {}, String(code)));
}

/** The FMPXMLLAYOUT grammar: how a layout shows its fields, and their value lists. */
export function stylesReply(access: Access, layout: Layout): Reply {
  const fields = allPlacements(layout).map((placement) => {
    const valueList = valueListOf(placement) ?? "";
    const plain = valueList ? "POPUPLIST" : "EDITTEXT";
    const style = { TYPE: placement.control ? STYLES[placement.control] : plain, VALUELIST: valueList };
    return element("FIELD", { NAME: placement.name }, element("STYLE", style));
  });
  const lists = valueListsOf(access, layout).map(({ name, values }) => {
    const items = values.map(({ value, display }) =>
      element("VALUE", { DISPLAY: display }, escapeText(value)),
    );
    return element("VALUELIST", { NAME: name }, items.join(""));
  });
  const parts = [
    element("ERRORCODE", {}, "0"),
    element("PRODUCT", { BUILD: PRODUCT.build, NAME: PRODUCT.name, VERSION: PRODUCT.version }),
    element("LAYOUT", { DATABASE: access.database.name, NAME: layout.name }, fields.join("")),
    element("VALUELISTS", {}, lists.join("")),
  ];
  return documentReply("FMPXMLLAYOUT", parts.join(""));
}
