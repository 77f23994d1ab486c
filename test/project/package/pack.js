// Packs once for all the checks. That builds, so it must be over before any of them loads the build.

import { execFileSync } from 'node:child_process';
import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';

export default function pack({ provide }) {
  const folder = mkdtempSync(join(tmpdir(), 'runfold-tarball-'));
  const output = execFileSync('npm', ['pack', '--silent', '--pack-destination', folder], { encoding: 'utf8' });
  provide('tarball', join(folder, output.trim().split('\n').at(-1)));
  return () => rmSync(folder, { recursive: true });
}
