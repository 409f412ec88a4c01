<?xml version="1.0" encoding="UTF-8"?>
<entity xmlns="uri:soliantconsulting.com:simplefm:entity-metadata" class-name="Phone" layout="">
  <field name="Type" property="type" type="string"/>
  <field name="Number" property="number" type="string"/>
</entity>
