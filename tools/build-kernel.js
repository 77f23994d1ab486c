// Compiles the kernel twice: to WebAssembly with SIMD, and without it to JavaScript, for where WebAssembly has no memory.
// Usage: node tools/build-kernel.js [--check]     With --check it only checks the types.

import { execFileSync } from 'node:child_process';
import { createHash } from 'node:crypto';
import { existsSync, mkdirSync, mkdtempSync, readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { tmpdir } from 'node:os';
import { dirname, join } from 'node:path';
import { fileURLToPath, pathToFileURL } from 'node:url';

const source = fileURLToPath(new URL('../src/engine/kernel', import.meta.url));
const target = fileURLToPath(new URL('../dist/engine/kernel/built', import.meta.url));
const require = createRequire(import.meta.url);
// The very binaryen that the compiler came with.
const binaryenPath = createRequire(require.resolve('assemblyscript/package.json')).resolve('binaryen');

async function compile(flags) {
  const { default: asc } = await import('assemblyscript/asc');
  let binary;
  const common = [
    '--runtime',
    'stub',
    '--importMemory',
    '--noExportMemory',
    '--maximumMemory',
    '65536',
    '--use',
    'abort=',
    '--noAssert',
    '--disableWarning',
    '201',
  ];
  const { error, stderr } = await asc.main([join(source, 'assembly', 'index.ts'), ...common, ...flags], {
    writeFile: (_, contents) => {
      binary = contents;
    },
  });
  if (error || stderr.toString() !== '') {
    console.error(stderr.toString());
    process.exit(1);
  }
  return binary;
}

/** The source has no hints to inline, so that it stays TypeScript to the linter. It is done here, by size. */
async function optimize(binary, features, lastPasses = []) {
  const { default: binaryen } = await import(pathToFileURL(binaryenPath));
  const module = binaryen.readBinaryWithFeatures(
    binary,
    features.reduce((all, name) => all | binaryen.Features[name], 0),
  );
  binaryen.setOptimizeLevel(3);
  binaryen.setShrinkLevel(0);
  binaryen.setFlexibleInlineMaxSize(300);
  binaryen.setAlwaysInlineMaxSize(40);
  binaryen.setAllowInliningFunctionsWithLoops(true);
  module.optimize();
  module.optimize();
  module.runPasses(lastPasses);
  return module.emitBinary();
}

function toJavaScript(binary) {
  const folder = mkdtempSync(join(tmpdir(), 'runfold-kernel-'));
  try {
    writeFileSync(join(folder, 'kernel.wasm'), binary);
    const tool = join(dirname(binaryenPath), 'bin', 'wasm2js');
    execFileSync(process.execPath, [tool, 'kernel.wasm', '-O', '--emscripten', '--all-features', '-o', 'kernel.js'], {
      cwd: folder,
    });
    return readFileSync(join(folder, 'kernel.js'), 'utf8');
  } finally {
    rmSync(folder, { recursive: true });
  }
}

if (process.argv.includes('--check')) await compile(['--noEmit', '--enable', 'simd']);
else {
  const inputs = readdirSync(join(source, 'assembly'), { recursive: true })
    .filter((name) => name.endsWith('.ts'))
    .sort()
    .map((name) => join(source, 'assembly', name));
  const hash = createHash('sha256').update(require('assemblyscript/package.json').version);
  for (const file of [...inputs, join(source, 'protocol.ts'), fileURLToPath(import.meta.url)])
    hash.update(readFileSync(file));
  const heading = `// Generated from src/engine/kernel/assembly, ${hash.digest('hex')}\n`;
  const [wasmFile, fallbackFile] = [join(target, 'wasm.cjs'), join(target, 'fallback.cjs')];
  if (!existsSync(fallbackFile) || !readFileSync(fallbackFile, 'utf8').startsWith(heading)) {
    const basic = ['MutableGlobals', 'SignExt', 'BulkMemory', 'BulkMemoryOpt'];
    const simd = await compile(['-o', 'kernel.wasm', '--enable', 'simd']);
    const plain = await compile(['-o', 'kernel.wasm', '--disable', 'nontrapping-f2i']);
    const wasm = Buffer.from(await optimize(simd, [...basic, 'SIMD128', 'NontrappingFPToInt']));
    mkdirSync(target, { recursive: true });
    writeFileSync(wasmFile, `${heading}module.exports = '${wasm.toString('base64')}';\n`);
    // Typed arrays take only aligned addresses, so every load and store is declared unaligned.
    const script = toJavaScript(await optimize(plain, basic, ['dealign']));
    writeFileSync(fallbackFile, `${heading}${script}\nmodule.exports = instantiate;\n`);
  }
}
