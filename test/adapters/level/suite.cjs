// Runs abstract-level's published suite on stores in the given folder, and prints TAP.
// Usage: node suite.cjs FOLDER

const { join } = require('node:path');
const suite = require('abstract-level/test');
const { RunfoldLevel } = require('runfold/level');
const test = require('tape');

const [folder] = process.argv.slice(2);

let count = 0;
suite({ test, factory: (options) => new RunfoldLevel(join(folder, String(count++)), options) });
