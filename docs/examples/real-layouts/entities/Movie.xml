<?xml version="1.0" encoding="UTF-8"?>
<entity xmlns="uri:soliantconsulting.com:simplefm:entity-metadata" class-name="Movie" layout="Movies">
  <field name="_id" property="id" type="integer" read-only="true"/>
  <field name="name" property="title" type="string"/>
</entity>
