// Writes the schemas of docs/openapi.yaml to src/wire.ts. With --check it only fails if that file is stale.
import fs from "node:fs";
import openapiTS, { astToString } from "openapi-typescript";

const source = new URL("../../docs/openapi.yaml", import.meta.url);
const target = new URL("../src/wire.ts", import.meta.url);

const declarations = await openapiTS(source, {
  rootTypes: true,
  rootTypesNoSchemaPrefix: true,
  rootTypesKeepCasing: true,
  emptyObjectsUnknown: true,
  // A field with a default may still be left out of a request.
  defaultNonNullable: false,
});
// The page names its routes as text, so it has no use for their types.
const unused = ["paths", "webhooks", "operations", "$defs"];
const schemas = declarations.filter((declaration) => !unused.includes(declaration.name?.escapedText));
const text = `// Code generated from docs/openapi.yaml by "make web". DO NOT EDIT.\n\n${astToString(schemas)}`;

if (!process.argv.includes("--check")) {
  fs.writeFileSync(target, text);
} else if (fs.readFileSync(target, "utf8") !== text) {
  console.error("web/src/wire.ts is stale: run `make web` and commit the result");
  process.exit(1);
}
