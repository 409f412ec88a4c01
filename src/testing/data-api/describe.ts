import type { Access } from "../engine/access.js";
import { type Placement, valueListsOf } from "../engine/database.js";
import type { Context } from "./context.js";
import { allowOnly } from "./parameters.js";
import type { Answer } from "./reply.js";

function fieldMetadata({ name, field }: Placement): object {
  return {
    name,
    type: field.calculation ? "calculation" : "normal",
    displayType: field.valueList === undefined ? "editText" : "popupList",
    result: field.kind === "timestamp" ? "timeStamp" : field.kind,
    valueList: field.valueList,
    global: field.global ?? false,
    autoEnter: Boolean(field.autoEnter),
    fourDigitYear: false,
    maxRepeat: field.repetitions,
    maxCharacters: field.maxCharacters ?? 0,
    notEmpty: field.notEmpty ?? false,
    numeric: field.numeric ?? false,
    timeOfDay: false,
    repetitionStart: 1,
    repetitionEnd: field.repetitions,
  };
}

export function describeLayout({ access, layout, parameters }: Context): Answer {
  allowOnly(parameters, ["recordId"]);
  const portals = layout.portals
    .values()
    .map(({ objectName, relationship, fields }) => [
      objectName ?? relationship.name,
      fields.values().map(fieldMetadata),
    ]);
  const valueLists = valueListsOf(access.database, layout).map(({ name, values }) => ({
    name,
    type: "customList",
    values: values.map(({ value, display }) => ({ displayValue: display, value })),
  }));
  return {
    response: {
      fieldMetaData: layout.fields.values().map(fieldMetadata),
      portalMetaData: Object.fromEntries(portals),
      valueLists: valueLists.length > 0 ? valueLists : undefined,
    },
  };
}

export function listLayouts(access: Access): Answer {
  return { response: { layouts: access.layouts().map(({ name, table }) => ({ name, table: table.name })) } };
}

export function listScripts({ database }: Access): Answer {
  return { response: { scripts: database.scripts.names().map((name) => ({ name, isFolder: false })) } };
}

export const PRODUCT_INFO: Answer = {
  response: {
    productInfo: {
      name: "FileMaker Data API Engine",
      buildDate: "01/01/2026",
      version: "26.0.0",
      dateFormat: "MM/dd/yyyy",
      timeFormat: "HH:mm:ss",
      timeStampFormat: "MM/dd/yyyy HH:mm:ss",
    },
  },
};
