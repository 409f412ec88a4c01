<?xml version="1.0" encoding="UTF-8"?>
<entity xmlns="uri:soliantconsulting.com:simplefm:entity-metadata"
        class-name="Tag" interface-name="Tag" layout="Tags">
  <field name="ID" property="id" type="integer" read-only="true"/>
  <field name="Label" property="label" type="string"/>
</entity>
