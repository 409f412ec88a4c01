<?xml version="1.0" encoding="UTF-8"?>
<entity xmlns="uri:soliantconsulting.com:simplefm:entity-metadata"
        class-name="Product" layout="Products">
  <field name="ID" property="id" type="integer" read-only="true"/>
  <field name="Name" property="name" type="string"/>
  <field name="Price" property="price" type="decimal"/>
</entity>
