<?xml version="1.0" encoding="UTF-8"?>
<entity xmlns="uri:soliantconsulting.com:simplefm:entity-metadata"
        class-name="InvoiceTag" layout="Invoice Tags">
  <many-to-one property="invoice" name="Invoice ID" target-entity="Invoice"
               target-table="Invoices" target-field-name="ID" target-property-name="id"/>
  <many-to-one property="tag" name="Tag ID" target-entity="Tag"
               target-table="Tags" target-field-name="ID" target-property-name="id"/>
</entity>
