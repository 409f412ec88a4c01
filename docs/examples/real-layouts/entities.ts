// Written by `fm-entities generate`. Change the entity files, not this one, and run it again.

import type { Collection, Lazy, Mapped, Values } from "fm-entities";

/** Actor, on the layout "Actors". */
export interface Actor extends Mapped<ActorTraits> {
  /** Field "_id" (integer). */
  readonly id: number | null;
  /** Field "name" (string). */
  name: string;
  /** Lazy one-to-many, through the field "_kF_actor_id" of Role. */
  readonly roles: Collection<Role>;
}

/** Contact, on the layout "Contact Details". */
export interface Contact extends Mapped<ContactTraits> {
  /** Field "Name" (string). */
  name: string;
  /** Eager one-to-many, through the table "Phone Numbers". */
  readonly phones: Collection<Phone> & { add(...values: Values<Phone>[]): void };
}

/** Movie, on the layout "Movies". */
export interface Movie extends Mapped<MovieTraits> {
  /** Field "_id" (integer). */
  readonly id: number | null;
  /** Field "name" (string). */
  title: string;
}

/** Phone, in a portal of Contact. */
export interface Phone extends Mapped {
  /** Field "Type" (string). */
  type: string;
  /** Field "Number" (string). */
  number: string;
}

/** Role, on the layout "Roles". */
export interface Role extends Mapped<RoleTraits> {
  /** Field "_id" (integer). */
  readonly id: number | null;
  /** Field "name" (string). */
  name: string;
  /** Lazy many-to-one, through the field "_kF_actor_id". */
  actor: Lazy<Actor, "id">;
  /** Lazy many-to-one, through the field "_kF_movie_id". */
  movie: Lazy<Movie, "id">;
}

/** The entities by name, for `createMapper<Entities>`. */
export interface Entities {
  Actor: Actor;
  Contact: Contact;
  Movie: Movie;
  Role: Role;
}

// What the entity files say beyond types. The types of JSON and of inputs depend on it.

interface ActorTraits {
  id: "key";
  roles: "unlisted";
}

interface ContactTraits {
  phones: "unlisted";
}

interface MovieTraits {
  id: "key";
}

interface RoleTraits {
  id: "key";
}
