<?xml version="1.0" encoding="UTF-8"?>
<entity xmlns="uri:soliantconsulting.com:simplefm:entity-metadata" class-name="Role" layout="Roles">
  <field name="_id" property="id" type="integer" read-only="true"/>
  <field name="name" property="name" type="string"/>
  <many-to-one property="actor" name="_kF_actor_id" target-entity="Actor"/>
  <many-to-one property="movie" name="_kF_movie_id" target-entity="Movie"/>
</entity>
