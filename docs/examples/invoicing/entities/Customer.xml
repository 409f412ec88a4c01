<?xml version="1.0" encoding="UTF-8"?>
<entity xmlns="uri:soliantconsulting.com:simplefm:entity-metadata"
        class-name="Customer" interface-name="Customer" layout="Customers">
  <field name="ID" property="id" type="integer" read-only="true"/>
  <field name="Name" property="name" type="string" required="true"/>
  <field name="Trusted" property="trusted" type="boolean"/>
  <embeddable property="address" field-name-prefix="Billing " class-name="Address"/>
  <one-to-one-inverse property="account" target-entity="Account"
                      target-table="Accounts" target-field-name="ID"/>
  <one-to-many property="invoices" target-entity="Invoice"
               target-table="Invoices" target-field-name="ID"/>
</entity>
