// Runs one task of npm's RDF libraries, from standard input to standard output.
import { readFileSync } from "node:fs";
import jsonld from "jsonld";
import { canonize } from "rdf-canonize";

const nQuads = "application/n-quads";
const options = { algorithm: "RDFC-1.0", maxWorkFactor: Number.POSITIVE_INFINITY };
const fromNQuads = (text) => canonize(text, { ...options, inputFormat: nQuads });

const tasks = {
  // A list of documents in either format gives a list of canonical N-Quads.
  async canonicalize(input) {
    const results = [];
    for (const text of JSON.parse(input)) {
      const isJSON = /^\s*[[{]/.test(text);
      results.push(await fromNQuads(isJSON ? await jsonld.toRDF(JSON.parse(text), { format: nQuads }) : text));
    }
    return results;
  },

  // The mean of ten runs, once the engine has compiled the code.
  async time(input) {
    const runs = 10;
    let output;
    for (let i = 0; i < runs; i++) output = await fromNQuads(input);
    const started = performance.now();
    for (let i = 0; i < runs; i++) await fromNQuads(input);
    return { milliseconds: (performance.now() - started) / runs, output };
  },
};

console.log(JSON.stringify(await tasks[process.argv[2]](readFileSync(0, "utf8"))));
