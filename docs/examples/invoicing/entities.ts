// Written by `fm-entities generate`. Change the entity files, not this one, and run it again.

import type { AnyDateTime, Collection, DateTime, Decimal, Eager, Lazy, Mapped, RecordId } from "fm-entities";

/** Account, on the layout "Accounts". */
export interface Account extends Mapped<AccountTraits> {
  /** Field "ID" (integer). */
  readonly id: number | null;
  /** Field "Ledger Number" (bigint). */
  ledgerNumber: bigint | null;
  /** Field "Access Code" (string). */
  accessCode: string;
  /** Lazy one-to-one-owning, through the field "Customer ID". */
  customer: Lazy<Customer, "id">;
}

/** Address, an embeddable. */
export interface Address extends Mapped {
  /** Field "Street" (string). */
  street: string;
  /** Field "City" (string). */
  city: string;
}

/** Customer, on the layout "Customers". */
export interface Customer extends Mapped<CustomerTraits> {
  /** Field "ID" (integer). */
  readonly id: number | null;
  /** Field "Name" (string, required). */
  name: string;
  /** Field "Trusted" (boolean). */
  trusted: boolean;
  /** The fields that start with "Billing ". */
  address: Address;
  /** Lazy one-to-one-inverse, through the table "Accounts". */
  account: Lazy<Account, "id">;
  /** Lazy one-to-many, through the table "Invoices". */
  readonly invoices: Collection<Invoice>;
}

/** Invoice, on the layout "Invoices". */
export interface Invoice extends Mapped<InvoiceTraits> {
  /** FileMaker's record id. */
  readonly recordId: RecordId;
  /** Field "ID" (integer). */
  readonly id: number | null;
  /** Field "Status" (string). */
  status: string;
  /** Field "Total" (decimal). */
  total: Decimal | null;
  /** Field "Due" (date). */
  get due(): DateTime | null;
  set due(value: AnyDateTime | null);
  /** Lazy many-to-one, through the field "Customer ID". */
  customer: Lazy<Customer, "id">;
  /** Lazy one-to-many, through the table "Lines". */
  readonly lines: Collection<Line>;
  /** Lazy many-to-many, through the table "Tags". */
  readonly tags: Collection<Tag>;
}

/** InvoiceTag, on the layout "Invoice Tags". */
export interface InvoiceTag extends Mapped {
  /** Lazy many-to-one, through the field "Invoice ID". */
  invoice: Lazy<Invoice, "id">;
  /** Lazy many-to-one, through the field "Tag ID". */
  tag: Lazy<Tag, "id">;
}

/** Line, on the layout "Lines". */
export interface Line extends Mapped<LineTraits> {
  /** Field "ID" (integer). */
  readonly id: number | null;
  /** Field "Quantity" (integer). */
  quantity: number | null;
  /** Lazy many-to-one, through the field "Invoice ID". */
  invoice: Lazy<Invoice, "id">;
  /** Eager many-to-one, through the field "Product ID". */
  product: Eager<Product, "id">;
}

/** Product, on the layout "Products". */
export interface Product extends Mapped<ProductTraits> {
  /** Field "ID" (integer). */
  readonly id: number | null;
  /** Field "Name" (string). */
  name: string;
  /** Field "Price" (decimal). */
  price: Decimal | null;
}

/** Tag, on the layout "Tags". */
export interface Tag extends Mapped<TagTraits> {
  /** Field "ID" (integer). */
  readonly id: number | null;
  /** Field "Label" (string). */
  label: string;
}

/** The entities by name, for `createMapper<Entities>`. */
export interface Entities {
  Account: Account;
  Customer: Customer;
  Invoice: Invoice;
  InvoiceTag: InvoiceTag;
  Line: Line;
  Product: Product;
  Tag: Tag;
}

// What the entity files say beyond types. The types of JSON and of inputs depend on it.

interface AccountTraits {
  id: "key";
  accessCode: "hidden";
}

interface CustomerTraits {
  id: "key";
  name: "required";
  account: "unlisted";
  invoices: "unlisted";
}

interface InvoiceTraits {
  id: "key";
  lines: "unlisted";
  tags: "unlisted";
}

interface LineTraits {
  id: "key";
}

interface ProductTraits {
  id: "key";
}

interface TagTraits {
  id: "key";
}
