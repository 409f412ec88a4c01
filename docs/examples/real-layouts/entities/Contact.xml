<?xml version="1.0" encoding="UTF-8"?>
<entity xmlns="uri:soliantconsulting.com:simplefm:entity-metadata" class-name="Contact" layout="Contact Details">
  <field name="Name" property="name" type="string"/>
  <one-to-many property="phones" target-entity="Phone" target-table="Phone Numbers"
               eager-hydration="true" cascade="save orphans"/>
</entity>
