<?xml version="1.0" encoding="UTF-8"?>
<entity xmlns="uri:soliantconsulting.com:simplefm:entity-metadata"
        class-name="Invoice" interface-name="Invoice" layout="Invoices">
  <record-id property="recordId"/>
  <field name="ID" property="id" type="integer" read-only="true"/>
  <field name="Status" property="status" type="string" default="open"/>
  <field name="Total" property="total" type="decimal"/>
  <field name="Due" property="due" type="date"/>
  <many-to-one property="customer" name="Customer ID" target-entity="Customer"
               target-table="Customers" target-field-name="ID" target-property-name="id"/>
  <one-to-many property="lines" target-entity="Line" cascade="save delete orphans"
               target-table="Lines" target-field-name="ID"/>
  <many-to-many property="tags" target-entity="Tag" link-entity="InvoiceTag"
                target-table="Tags" target-field-name="ID"/>
</entity>
