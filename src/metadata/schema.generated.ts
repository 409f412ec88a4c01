// Generated from schema/entity-metadata.xsd by `npm run schema`. Do not edit.
import { defaulted, optional, required, xsBoolean, xsEnum, xsList, xsString } from "./xsd-types.js";

export const NAMESPACE = "uri:soliantconsulting.com:simplefm:entity-metadata";

export const ELEMENTS = {
  entity: {
    attributes: {
      "class-name": required(xsString),
      layout: required(xsString),
      table: optional(xsString),
      "interface-name": optional(xsString),
    },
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
    attributes: {
      property: required(xsString),
    },
    children: {},
  },
  field: {
    attributes: {
      property: required(xsString),
      name: required(xsString),
      type: required(xsString),
      "read-only": defaulted(xsBoolean, "false"),
      repeatable: defaulted(xsBoolean, "false"),
      required: defaulted(xsBoolean, "false"),
      default: optional(xsString),
      "json-exclude": defaulted(xsBoolean, "false"),
      secret: defaulted(xsBoolean, "false"),
      key: defaulted(xsBoolean, "false"),
      generated: optional(xsEnum(["uuid"])),
      closed: defaulted(xsBoolean, "false"),
      "true-value": optional(xsString),
      "false-value": optional(xsString),
      comment: optional(xsString),
    },
    children: {
      value: Infinity,
    },
  },
  value: { attributes: {}, children: {}, holdsText: true },
  embeddable: {
    attributes: {
      property: required(xsString),
      "field-name-prefix": required(xsString),
      "class-name": required(xsString),
    },
    children: {},
  },
  "one-to-many": {
    attributes: {
      property: required(xsString),
      "target-table": optional(xsString),
      "target-entity": required(xsString),
      "target-field-name": optional(xsString),
      "eager-hydration": defaulted(xsBoolean, "false"),
      portal: optional(xsString),
      "read-only": defaulted(xsBoolean, "false"),
      "mapped-by": optional(xsString),
      "order-by": optional(xsString),
      cascade: optional(xsList(["save", "delete", "orphans"])),
    },
    children: {},
  },
  "many-to-one": {
    attributes: {
      property: required(xsString),
      "target-table": optional(xsString),
      "target-entity": required(xsString),
      "target-field-name": optional(xsString),
      "eager-hydration": defaulted(xsBoolean, "false"),
      portal: optional(xsString),
      "read-only": defaulted(xsBoolean, "false"),
      name: required(xsString),
      "target-property-name": optional(xsString),
      cascade: optional(xsList(["save", "delete", "orphans"])),
    },
    children: {},
  },
  "one-to-one-owning": {
    attributes: {
      property: required(xsString),
      "target-table": optional(xsString),
      "target-entity": required(xsString),
      "target-field-name": optional(xsString),
      "eager-hydration": defaulted(xsBoolean, "false"),
      portal: optional(xsString),
      "read-only": defaulted(xsBoolean, "false"),
      name: required(xsString),
      "target-property-name": optional(xsString),
      cascade: optional(xsList(["save", "delete", "orphans"])),
    },
    children: {},
  },
  "one-to-one-inverse": {
    attributes: {
      property: required(xsString),
      "target-table": optional(xsString),
      "target-entity": required(xsString),
      "target-field-name": optional(xsString),
      "eager-hydration": defaulted(xsBoolean, "false"),
      portal: optional(xsString),
      "read-only": defaulted(xsBoolean, "false"),
      "mapped-by": optional(xsString),
      cascade: optional(xsList(["save", "delete", "orphans"])),
    },
    children: {},
  },
  "many-to-many": {
    attributes: {
      property: required(xsString),
      "target-table": optional(xsString),
      "target-entity": required(xsString),
      "target-field-name": optional(xsString),
      "eager-hydration": defaulted(xsBoolean, "false"),
      portal: optional(xsString),
      "read-only": defaulted(xsBoolean, "false"),
      "order-by": optional(xsString),
      "link-entity": required(xsString),
      "mapped-by": optional(xsString),
    },
    children: {},
  },
};
