<?xml version="1.0" encoding="UTF-8"?>
<entity xmlns="uri:soliantconsulting.com:simplefm:entity-metadata"
        class-name="Line" layout="Lines">
  <field name="ID" property="id" type="integer" read-only="true"/>
  <field name="Quantity" property="quantity" type="integer" default="1"/>
  <many-to-one property="invoice" name="Invoice ID" target-entity="Invoice"
               target-table="Invoices" target-field-name="ID" target-property-name="id"/>
  <many-to-one property="product" name="Product ID" target-entity="Product" eager-hydration="true"
               target-table="Products" target-field-name="ID" target-property-name="id"/>
</entity>
