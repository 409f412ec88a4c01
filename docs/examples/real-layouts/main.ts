import { createMapper, loadMetadata } from "fm-entities";
import { createTestServer } from "fm-entities/testing";
import { stepsOn } from "../invoicing/steps.js";
import type { Entities } from "./entities.js";

const metadata = await loadMetadata(new URL("entities", import.meta.url));
const server = createTestServer({ metadata });
server.seed("Movies", [{ name: "Fjord" }, { name: "Dune Road" }]);
server.seed("Actors", [{ name: "Actor A" }]);
server.seed("Roles", [
  { name: "Pilot", _kF_actor_id: 1, _kF_movie_id: 1 },
  { name: "Spy", _kF_actor_id: 1, _kF_movie_id: 2 },
]);
server.seed("Contact Details", [
  {
    Name: "Front Desk",
    "Phone Numbers": [
      { Type: "home", Number: "555 0100" },
      { Type: "fax", Number: "555 0101" },
    ],
  },
]);

const client = server.client();
const mapper = createMapper<Entities>({ metadata, client });
const step = stepsOn(server);

await step("Actors and roles: keys on the layouts, and no portal", async () => {
  const actors = mapper.repository("Actor");
  for (const actor of await actors.findAll({ populate: ["roles.movie"] })) {
    for (const role of actor.roles) {
      if (role.name === "Pilot") role.name = "Captain";
      if (role.name !== "Spy") continue;
      actor.roles.remove(role);
      actor.roles.add(mapper.repository("Role").create({ name: "Judge", movie: role.movie }));
    }
    await actors.update(actor);
    console.log(
      `${actor.name} plays ${actor.roles.map((role) => `${role.name} in ${role.movie?.title}`).join(", ")}`,
    );
  }
});

await step("A contact's phones: a portal, no layout and no key, saved all or nothing", async () => {
  const contacts = mapper.repository("Contact");
  for (const contact of await contacts.findAll()) {
    for (const phone of contact.phones) if (phone.type === "home") phone.number = "555 0111";
    contact.phones.remove(...contact.phones.filter(({ type }) => type === "fax"));
    contact.phones.add({ type: "work", number: "555 0199" });
    await contacts.update(contact, { atomic: true });
    console.log(
      `${contact.name}: ${contact.phones.map(({ type, number }) => `${type} ${number}`).join(", ")}`,
    );
  }
});

await client.close();
