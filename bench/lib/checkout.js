import { join } from 'node:path';
import { fileURLToPath, pathToFileURL } from 'node:url';

export const CHECKOUT = fileURLToPath(new URL('../..', import.meta.url));

/** The package as it is built in the checkout at `root`. */
export const importBuild = (root) => import(pathToFileURL(join(root, 'dist', 'index.js')));
