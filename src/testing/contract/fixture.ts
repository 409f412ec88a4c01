import type { FileMakerClient, Identity } from "../../client/port.js";

/**
 * The backend that the contract checks run against: a scratch table that is empty and that nothing else uses.
 * Each optional part that is left out skips the checks that need it.
 */
export interface ContractFixture {
  /** Makes the client under test. Each check gets its own, and closes it. */
  readonly createClient: () => FileMakerClient;
  /**
   * A layout on the scratch table, with the fields below. They have no auto-enter options, and no validation but
   * where it is named. For a client that `addressesTables`, each `layout` here is a table occurrence.
   */
  readonly layout: string;
  readonly textField: string;
  readonly numberField: string;
  readonly dateField?: string | undefined;
  /** A text field with three repetitions. */
  readonly repeatingField?: string | undefined;
  /** A text field whose values must be unique, always. A duplicate is how the checks make a write fail. */
  readonly uniqueField?: string | undefined;
  /** A global text field, as `Table::Field`. */
  readonly globalField?: string | undefined;
  readonly container?:
    | {
        readonly field: string;
        /** Puts a file into a record's container, for a client that downloads but does not upload. */
        readonly fill?: ((recordId: number, bytes: Uint8Array) => unknown) | undefined;
      }
    | undefined;
  /** A portal on the layout, which shows the records of a second scratch table. */
  readonly portal?:
    | {
        /** The table occurrence that the portal is based on. */
        readonly table: string;
        /** A layout on that table, with the two fields below. */
        readonly layout: string;
        /** The field that the relationship matches with `numberField`. */
        readonly foreignKey: string;
        /** A text field that the portal shows too. */
        readonly textField: string;
        /** True where the relationship allows creating records, and the portal deleting them. */
        readonly writable?: boolean | undefined;
        /** A value of `textField` whose rows the portal's filter hides, where it has a filter. */
        readonly hiddenText?: string | undefined;
      }
    | undefined;
  /** Names of scripts. */
  readonly scripts?:
    | {
        /** Appends its parameter to `textField` of the current record. */
        readonly append: string;
        /** Changes nothing, and ends with a FileMaker error other than 401. */
        readonly fail: string;
      }
    | undefined;
  /** A second account that may read the layout. One check tries it with a wrong password. */
  readonly account?: Identity | undefined;
  /** The file's decimal separator. `"."` by default. */
  readonly decimalSeparator?: "." | "," | undefined;
}
