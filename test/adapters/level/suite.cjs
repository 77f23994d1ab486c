// Runs abstract-level's published suite on stores in the given folder, and prints TAP.

const { join } = require('node:path');
const suite = require('abstract-level/test');
const { RunfoldLevel } = require('runfold/level');
const test = require('tape');

let count = 0;
suite({ test, factory: (options) => new RunfoldLevel(join(process.argv[2], String(count++)), options) });
