<?xml version="1.0" encoding="UTF-8"?>
<entity xmlns="uri:soliantconsulting.com:simplefm:entity-metadata"
        class-name="Address" layout="">
  <field name="Street" property="street" type="string"/>
  <field name="City" property="city" type="string"/>
</entity>
