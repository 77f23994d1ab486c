// Runs abstract-level's published suite on stores in the given folder, and prints TAP.
// Usage: node suite.cjs FOLDER OPTIONS_AS_JSON

const { join } = require('node:path');
const suite = require('abstract-level/test');
const { RunfoldLevel } = require('runfold/level');
const test = require('tape');

const [folder, json] = process.argv.slice(2);

// Not through the factory, because the suite checks which options a database was made with.
class Level extends RunfoldLevel {
  _open(options) {
    return super._open({ ...JSON.parse(json), ...options });
  }
}

let count = 0;
suite({ test, factory: (options) => new Level(join(folder, String(count++)), options) });
