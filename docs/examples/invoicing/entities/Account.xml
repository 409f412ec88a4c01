<?xml version="1.0" encoding="UTF-8"?>
<entity xmlns="uri:soliantconsulting.com:simplefm:entity-metadata"
        class-name="Account" interface-name="Account" layout="Accounts">
  <field name="ID" property="id" type="integer" read-only="true"/>
  <field name="Ledger Number" property="ledgerNumber" type="bigint"/>
  <field name="Access Code" property="accessCode" type="string" json-exclude="true"/>
  <one-to-one-owning property="customer" name="Customer ID" target-entity="Customer"
                     target-table="Customers" target-field-name="ID"/>
</entity>
