// Usage: node compile.js LANGUAGE < specification.json > files.json
// The npm package has no command line of its own.
const fs = require("fs");
const compiler = require("kaitai-struct-compiler");

compiler
  .compile(process.argv[2], JSON.parse(fs.readFileSync(0, "utf8")), null, false)
  .then((files) => process.stdout.write(JSON.stringify(files)))
  .catch((error) => {
    console.error(String(error));
    process.exitCode = 1;
  });
