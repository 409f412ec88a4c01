// Generated from schema/entity-metadata.xsd by `npm run schema`. Do not edit.
import * as z from "zod";
import { xsBoolean, xsEnum, xsList } from "./xsd-types.js";

export const NAMESPACE = "uri:soliantconsulting.com:simplefm:entity-metadata";

export const ELEMENTS = {
  entity: {
    attributes: z.strictObject({
      "class-name": z.string(),
      layout: z.string(),
      table: z.string().optional(),
      "interface-name": z.string().optional(),
    }),
    children: {
      field: Infinity,
      embeddable: Infinity,
      "one-to-many": Infinity,
      "many-to-one": Infinity,
      "one-to-one-owning": Infinity,
      "one-to-one-inverse": Infinity,
      "many-to-many": Infinity,
      "record-id": 1,
    },
  },
  "record-id": {
    attributes: z.strictObject({
      property: z.string(),
    }),
    children: {},
  },
  field: {
    attributes: z.strictObject({
      property: z.string(),
      name: z.string(),
      type: z.string(),
      "read-only": xsBoolean.prefault("false"),
      repeatable: xsBoolean.prefault("false"),
      required: xsBoolean.prefault("false"),
      default: z.string().optional(),
      "json-exclude": xsBoolean.prefault("false"),
      secret: xsBoolean.prefault("false"),
      key: xsBoolean.prefault("false"),
      generated: xsEnum(["uuid"]).optional(),
      closed: xsBoolean.prefault("false"),
      "true-value": z.string().optional(),
      "false-value": z.string().optional(),
      comment: z.string().optional(),
    }),
    children: {
      value: Infinity,
    },
  },
  value: { attributes: z.strictObject({}), children: {}, holdsText: true },
  embeddable: {
    attributes: z.strictObject({
      property: z.string(),
      "field-name-prefix": z.string(),
      "class-name": z.string(),
    }),
    children: {},
  },
  "one-to-many": {
    attributes: z.strictObject({
      property: z.string(),
      "target-table": z.string().optional(),
      "target-entity": z.string(),
      "target-field-name": z.string().optional(),
      "eager-hydration": xsBoolean.prefault("false"),
      portal: z.string().optional(),
      "read-only": xsBoolean.prefault("false"),
      "mapped-by": z.string().optional(),
      "order-by": z.string().optional(),
      cascade: xsList(["save", "delete", "orphans"]).optional(),
    }),
    children: {},
  },
  "many-to-one": {
    attributes: z.strictObject({
      property: z.string(),
      "target-table": z.string().optional(),
      "target-entity": z.string(),
      "target-field-name": z.string().optional(),
      "eager-hydration": xsBoolean.prefault("false"),
      portal: z.string().optional(),
      "read-only": xsBoolean.prefault("false"),
      name: z.string(),
      "target-property-name": z.string().optional(),
      cascade: xsList(["save", "delete", "orphans"]).optional(),
    }),
    children: {},
  },
  "one-to-one-owning": {
    attributes: z.strictObject({
      property: z.string(),
      "target-table": z.string().optional(),
      "target-entity": z.string(),
      "target-field-name": z.string().optional(),
      "eager-hydration": xsBoolean.prefault("false"),
      portal: z.string().optional(),
      "read-only": xsBoolean.prefault("false"),
      name: z.string(),
      "target-property-name": z.string().optional(),
      cascade: xsList(["save", "delete", "orphans"]).optional(),
    }),
    children: {},
  },
  "one-to-one-inverse": {
    attributes: z.strictObject({
      property: z.string(),
      "target-table": z.string().optional(),
      "target-entity": z.string(),
      "target-field-name": z.string().optional(),
      "eager-hydration": xsBoolean.prefault("false"),
      portal: z.string().optional(),
      "read-only": xsBoolean.prefault("false"),
      "mapped-by": z.string().optional(),
      cascade: xsList(["save", "delete", "orphans"]).optional(),
    }),
    children: {},
  },
  "many-to-many": {
    attributes: z.strictObject({
      property: z.string(),
      "target-table": z.string().optional(),
      "target-entity": z.string(),
      "target-field-name": z.string().optional(),
      "eager-hydration": xsBoolean.prefault("false"),
      portal: z.string().optional(),
      "read-only": xsBoolean.prefault("false"),
      "order-by": z.string().optional(),
      "link-entity": z.string(),
      "mapped-by": z.string().optional(),
    }),
    children: {},
  },
};
