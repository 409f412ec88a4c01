<?xml version="1.0" encoding="UTF-8"?>
<entity xmlns="uri:soliantconsulting.com:simplefm:entity-metadata" class-name="Actor" layout="Actors">
  <field name="_id" property="id" type="integer" read-only="true"/>
  <field name="name" property="name" type="string"/>
  <one-to-many property="roles" target-entity="Role" cascade="save orphans" order-by="name"/>
</entity>
